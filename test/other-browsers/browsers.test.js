import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { queueStoreSuite, scheduleBackendSuite } from 'tidework/testing';
import { expect, onTestFinished, test } from 'vitest';
import { findFirefox, findWebKit } from '../../scripts/programs.js';
import { newFolder } from '../support/folders.js';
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

test.for(Object.keys(COMMANDS))(
  '%s passes the store suite on IndexedDB, and the reload test',
  { timeout: 180_000 },
  async (name) => {
    const [home, { origin, notes }] = [newFolder(), await serveSite(new URL('site', import.meta.url))];
    const [command, ...words] = COMMANDS[name](home);
    const env = { PATH: process.env.PATH, HOME: home };
    const browser = spawn(command, [...words, origin], { env, detached: true, stdio: 'ignore' });
    const ended = once(browser, 'exit');
    onTestFinished(() => process.kill(-browser.pid) && ended);

    await expect.poll(() => notes.at(-1), { timeout: 150_000, interval: 200 }).toContain('"done"');
    const results = notes.map((note) => JSON.parse(note));
    expect(results.filter(({ error }) => error)).toEqual([]);
    expect(results).toHaveLength(
      [queueStoreSuite, scheduleBackendSuite].flatMap((suite) => suite(() => {})).length + 2,
    );
    console.log(`${results.length - 1} checks passed in ${results.at(-1).done}`);
  },
);
