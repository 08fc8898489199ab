import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/folders.js';
import { button, expectAccessible, link, openStrictly, shows, tabTo } from '../support/pages.js';
import { openWebsite } from './support/website.js';

const openPlayground = () => openWebsite('playground/');

const prints = (page, text) => shows(page.getByRole('log'), text);
const editorOf = (page) => page.getByRole('textbox', { name: 'Code' });

async function runExample(page, label) {
  await page.getByLabel('Example').selectOption({ label });
  await button(page, 'Run').click();
}

async function type(page, code) {
  await editorOf(page).press('Control+a');
  await page.keyboard.insertText(code);
}

async function runCode(page, code) {
  await type(page, code);
  await page.keyboard.press('Control+Enter');
}

const ENDS = {
  'A first job': /It is running.*Hello, tide!/s,
  Retries: /Attempt 1 ended with: 503.*It worked at attempt 4/s,
  'Progress and cancel': /25 frames\s+The long one is cancelled/,
  'Image thumbnails': (page) =>
    expect
      .poll(() =>
        page
          .getByRole('log')
          .locator('img')
          .evaluateAll((all) => all.map((one) => one.naturalWidth)),
      )
      .toEqual([120, 120, 120, 120]),
  'A device and a server': /\[saveEdit, on the server\] Saved "edit 12".*All 15 have arrived/s,
  'A fallback to the device': /1 on the server.*8 on the server/s,
  'A streamed answer': /far side,\s.*two tides a day\./s,
  'Fair tenants': /Florist 2.*Megastore 10.*All are sent/s,
  'A rate limit': /Sent to reader 16.*All 16 are sent/s,
  'A checkpoint': /Imported 3000 rows/,
  'The cache': /148933 primes below 2000000, computed\s+148933 primes below 2000000, from the cache\s+25 primes/,
  'A graph': /low: 2, high: 3, note: 'Flood warning: 3 m'/,
  'A saga': /Charged €49.*none left.*Refunded payment-17.*so it is refunded/s,
  async 'An approval'(page) {
    await button(page, 'Approve').click();
    await prints(page, 'Published: All about spring tides');
  },
  'Waiting for the network': /Low tide.*boots.*Mussels.*All three are uploaded/s,
  async 'A data pipeline'(page) {
    await prints(page, /'metres', filled: 2, mean: 4.85.*0 of 3 steps.*Finished/s);
    await shows(page.getByRole('figure', { name: 'A preview of the dataset' }), /Tromsø\s+014\s+2026-03-02\s+2.8/);
    await button(page, 'Run').click();
    await prints(page, '3 of 3 steps came from the cache');
  },
  Cron: /in your own time:(\s+\d.*){3}[\s\S]*\[report\] Made at/,
};

test('every example runs to its end', { timeout: 180_000 }, async () => {
  expect(Object.keys(ENDS)).toHaveLength(readdirSync(join(root, 'playground/examples')).length);
  const page = await openPlayground();
  for (const [title, end] of Object.entries(ENDS)) {
    await runExample(page, title);
    await (typeof end === 'function' ? end(page) : prints(page, end));
    await prints(page, 'Finished.');
  }
  await expectAccessible(page);
});

test('jobs survive killed workers, going offline, a reload with no network, and a closed tab', async () => {
  const page = await openPlayground();
  await page.evaluate(() => navigator.serviceWorker.ready.then(() => {}));
  await button(page, 'Go offline').click();
  // It gets one step further with each run, so only breaking things can bring it to its end.
  await runCode(
    page,
    `import { task } from 'tidework';
    const climb = task({ name: 'climb', online: true }, async (_, { checkpoint, log }) => {
      const step = (checkpoint.read() ?? 0) + 1;
      await checkpoint.write(step);
      log('step ' + step);
      if (step < 4) await new Promise(() => {});
    });
    export const main = () => climb.delay();`,
  );
  await prints(page, 'Finished.');
  await shows(page.locator('tbody'), 'queued');
  await button(page, 'Go online').click();
  await prints(page, 'step 1');
  await button(page, 'Kill workers').click();
  await prints(page, /climb was interrupted.*step 2/s);

  page.server.close().closeAllConnections();
  await button(page, 'Reload').click();
  await prints(page, /One job was unfinished.*step 3/s);
  await shows(editorOf(page), 'climb');
  const [second] = await Promise.all([page.context().waitForEvent('page'), button(page, 'Second tab').click()]);
  await shows(second.locator('tbody'), 'running');
  await page.close();
  await prints(second, /step 4.*climb succeeded/s);
});

test('errors point at their line, endless loops can be stopped, and new code takes the unfinished jobs', async () => {
  const page = await openPlayground();
  const program = (handler, main = 'console.log(await (await one.delay()).result())') =>
    `import { task } from 'tidework';\ntype Unused = { a: 1 };\nconst one = task({ name: 'one' }, (_, ctx) => {\n${handler}\n});\nexport async function main(app) { ${main}; }`;
  await runCode(page, program('const = 1;'));
  await prints(page, /SyntaxError.*line 4/);
  await runCode(page, program('null.field;'));
  await prints(page, /one failed. TypeError.*line 4/);
  await shows(page.locator('.cm-lintRange-error'), 'field');

  await runCode(page, "for (;;) console.log('again');");
  await prints(page, 'It prints too fast');
  await button(page, 'Stop').click();
  await prints(page, /Stopped, and cancelled 0 jobs.$/);
  await runCode(page, program("console.log('spinning'); for (;;);"));
  await prints(page, 'spinning');
  await button(page, 'Stop').click();
  await shows(page.locator('tbody'), 'cancelled');

  await runCode(
    page,
    program("return 'old';", "await app.queues.pause(); await one.delay(null, { id: 'early' }); console.log('stored')"),
  );
  await prints(page, 'stored');
  await runCode(
    page,
    program(
      "return 'new';",
      "await app.queues.resume(); console.log(await app.job('early').result(), await (await one.delay()).result())",
    ),
  );
  await prints(page, 'new new');
});

test('code from a link does not run until Run is pressed, by keyboard, and a reset forgets it all', async () => {
  const page = await openPlayground();
  await type(
    page,
    "import { task } from 'tidework'; new BroadcastChannel('ran').postMessage(1); const one = task({ name: 'é' }, () => 1); export const main = () => one.delay();",
  );
  await button(page, 'Share').click();
  await prints(page, '#code=');
  const [url] = /http\S+/.exec(await page.getByRole('log').innerText());

  const visitor = await openStrictly(new URL(url).origin + new URL(url).pathname);
  await visitor.context().addInitScript(() => {
    window.ran = [];
    new BroadcastChannel('ran').onmessage = () => ran.push(1);
  });
  await visitor.goto(url);
  await visitor.reload();
  await shows(editorOf(visitor), "name: 'é'");
  await shows(visitor.getByRole('status'), 'nothing runs until you press Run');
  await expectAccessible(visitor);
  await visitor.locator('[data-types]').waitFor();
  const workerNames = await Promise.all(visitor.workers().map((worker) => worker.evaluate(() => self.name)));
  expect([workerNames, await visitor.evaluate(() => ran)]).toEqual([['language'], []]);
  await tabTo(button(visitor, 'Kill workers'));
  await tabTo(button(visitor, 'Run'));
  await visitor.keyboard.press('Enter');
  await shows(visitor.locator('tbody'), /é.*succeeded/s);
  expect(await visitor.evaluate(() => ran.length)).toBeGreaterThan(0);

  await button(visitor, 'Reset').click();
  await button(visitor, 'Yes').click();
  await shows(editorOf(visitor), 'A task is a name and a function');
  await link(visitor, 'Jobs').click();
  await visitor.getByText('There are no jobs yet.').waitFor();
  await visitor.goto(url.slice(0, -9));
  await prints(visitor, 'The link is damaged');
});

test("editing an example keeps the visitor's earlier code", async () => {
  const page = await openPlayground();
  const pick = (label) => page.getByLabel('Example').selectOption({ label });
  await type(page, '// my first');
  await page.keyboard.type(' try');
  await pick('Retries');
  await type(page, '// my second');
  await page.reload();
  await pick('Your earlier code 1');
  await shows(editorOf(page), '// my first try');
  expect(await page.getByLabel('Example').inputValue()).toBe('-1');
  await pick('Your earlier code 1');
  await shows(editorOf(page), '// my second');
  expect(await page.getByRole('option', { name: /^Your/ }).count()).toBe(2);
});

const side = (page, name) => page.getByRole('region', { name, exact: true });

test('edits and photos arrive once and in order, over a link that is cut, loses replies and is slow', async () => {
  const page = await openPlayground();
  const setLink = (label) => page.getByLabel(label, { exact: true }).check();
  const countOf = (name, text) => side(page, name).getByText(text).count();
  await runExample(page, 'A device and a server');
  await setLink('Cut');
  await shows(side(page, 'Device'), /unavailable.*edit 12/s);
  await expect.poll(() => countOf('Device', 'savePhoto')).toBe(3);
  expect(await countOf('Server', 'edit 12')).toBe(0);
  await page.reload();
  await shows(side(page, 'Device'), /unavailable.*edit 12/s);
  await expectAccessible(page);

  await setLink('Slow');
  await shows(side(page, 'Device'), /\d% sent/);
  await setLink('Loses replies');
  await shows(side(page, 'Server'), 'edit 12');
  await setLink('Good');
  await expect.poll(() => countOf('Device', 'ran on server')).toBe(15);
  await expect.poll(() => countOf('Server', 'ran once')).toBe(15);
  expect(await side(page, 'Server').getByRole('listitem').count()).toBe(15);
  const saved = Array.from((await page.getByRole('log').innerText()).matchAll(/Saved "edit (\d+)/g), ([, n]) =>
    Number(n),
  );
  expect(saved).toEqual(Array.from(saved, (_, at) => 13 - saved.length + at));
  expect(saved.length).toBeGreaterThan(0);
});

test('with the link cut, the fallback example runs on the device', async () => {
  const page = await openPlayground();
  await runExample(page, 'A fallback to the device');
  await prints(page, '1 on the server');
  await page.getByLabel('Cut').check();
  await prints(page, 'on the device');
  await page.getByLabel('Good').check();
  await prints(page, 'Finished.');
  const countOf = (name, text) => side(page, name).getByText(text).count();
  await expect.poll(() => countOf('Device', /^ran on/)).toBe(8);
  await expect.poll(() => countOf('Server', 'countWords')).toBe(await countOf('Device', 'ran on server'));
});

test("the editor completes, describes and checks code by Tidework's own declarations", async () => {
  const page = await openPlayground();
  await page.locator('[data-types]').waitFor();
  await type(
    page,
    `import { task } from 'tidework';\nimport { z } from 'zod';
const one = task({ name: 'one', input: z.number() }, (n) => n);\nconst job = await one.delay('seven');\njob.state$.subscribe(({ result }) => result?.toFixed());\n`,
  );
  await expect.poll(() => page.locator('.cm-lintRange-error').allInnerTexts()).toEqual(["'seven'"]);
  await page.keyboard.type('job.expl');
  await shows(page.getByRole('listbox'), 'explain');
  await shows(page.locator('.description'), 'why it is not running');
  await page.keyboard.press('Escape');
  await editorOf(page).getByText('delay').hover();
  await shows(page.locator('.cm-tooltip-hover'), /delay\(input: number/);
});

test('the playground imports only the entry points of the package', () => {
  const folder = join(root, 'playground/src');
  const files = readdirSync(folder, { recursive: true }).filter((file) => /\.[jt]sx?$/.test(file));
  expect(files.length).toBeGreaterThan(10);
  expect(files.filter((file) => /\.\.\/(src|dist)\//.test(readFileSync(join(folder, file), 'utf8')))).toEqual([]);
});
