import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { queueStoreSuite, scheduleBackendSuite } from 'tidework/testing';
import { describe, onTestFinished, test } from 'vitest';
import { findFirefox, findWebKit } from '../../scripts/programs.js';
import { newFolder } from '../support/folders.js';
import { expectChecksToPass, PHONE_SITE, servePhone } from '../support/phone.js';
import { serveSite } from '../support/site.js';

/** No updates, telemetry or other traffic of its own. */
const QUIET_FIREFOX = {
  'app.update.enabled': false,
  'app.normandy.enabled': false,
  'browser.region.update.enabled': false,
  'browser.safebrowsing.downloads.enabled': false,
  'browser.safebrowsing.malware.enabled': false,
  'browser.safebrowsing.phishing.enabled': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'extensions.update.enabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.dns.disabled': true,
  'toolkit.telemetry.enabled': false,
};

const COMMANDS = {
  Firefox(home) {
    writeFileSync(
      join(home, 'user.js'),
      Object.entries(QUIET_FIREFOX)
        .map((pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});\n`)
        .join(''),
    );
    return [findFirefox(), '--headless', '--no-remote', '--profile', home];
  },
  WebKit: () => ['xvfb-run', '--auto-servernum', findWebKit()],
};

function openIn(name, url) {
  const home = newFolder();
  const [command, ...words] = COMMANDS[name](home);
  const env = { PATH: process.env.PATH, HOME: home };
  const browser = spawn(command, [...words, url], { env, detached: true, stdio: 'ignore' });
  const ended = once(browser, 'exit');
  onTestFinished(() => process.kill(-browser.pid) && ended);
}

describe.for(Object.keys(COMMANDS))('%s', { timeout: 180_000 }, (name) => {
  test('passes the store suite on IndexedDB, and the reload test', async () => {
    const { origin, notes } = await serveSite(new URL('site', import.meta.url));
    openIn(name, origin);
    const count = [queueStoreSuite, scheduleBackendSuite].flatMap((suite) => suite(() => {})).length + 1;
    console.log(`${count} checks passed in ${await expectChecksToPass(notes, count)}`);
  });

  test("passes the outbox's checks", async () => {
    const { origin, notes } = await serveSite(PHONE_SITE, (await servePhone()).api);
    openIn(name, `${origin}/?checks`);
    await expectChecksToPass(notes);
  });
});
