import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder } from '../support/folders.js';
import { button, expectAccessible, shows } from '../support/pages.js';
import { start } from '../support/processes.js';
import { launch } from '../support/site.js';

async function startServer(home, port) {
  const env = { ...process.env, NOTES_HOME: home, PORT: port };
  const server = start(
    process.execPath,
    ['node_modules/jiti/lib/jiti-cli.mjs', 'examples/offline-notes/server/main.ts'],
    {
      env,
    },
  );
  await expect.poll(() => server.output.stdout + server.output.stderr).toContain('Open http');
  return Object.assign(server, { url: new URL(/http\S+/.exec(server.output.stdout)[0]) });
}

/** Opens the app, and waits until it can open with no network. */
async function signIn(url, name, options) {
  const page = await (await launch(options)).newPage();
  await page.goto(url);
  await page.evaluate(() => navigator.serviceWorker.ready.then(() => {}));
  await page.getByLabel('Your name').fill(name);
  await button(page, 'Sign in').click();
  await button(page, 'Add').waitFor();
  return page;
}

async function add(page, text, buffer) {
  await page.getByLabel('Note', { exact: true }).fill(text);
  if (buffer)
    await page.getByLabel('Photo', { exact: true }).setInputFiles({ name: 'tide.png', mimeType: 'image/png', buffer });
  await button(page, 'Add').click();
  await expect.poll(() => page.getByLabel('Note', { exact: true }).inputValue()).toBe('');
}

async function rewrite(page, action, text) {
  await button(page.locator('li').first(), action).click();
  await page.getByLabel('Text').fill(text);
  await button(page, 'Save').click();
}

const notesOn = (page) =>
  page
    .locator('li')
    .evaluateAll((items) =>
      items.map((item) => [...item.querySelectorAll('p, small')].map((one) => one.textContent).join(' · ')),
    );

const expectNotes = (page, ...notes) => expect.poll(() => notesOn(page)).toEqual(notes);

test('a note with a photo, written and edited while the server is down, lands with progress and with no flicker', async () => {
  const home = newFolder();
  const server = await startServer(home, '0');
  const page = await signIn(server.url.href, 'ada');
  const buffer = Buffer.concat([await page.screenshot(), Buffer.alloc(8_000_000)]);
  server.kill('SIGKILL');
  await server.ended;

  await add(page, 'low tide', buffer);
  await rewrite(page, 'Edit', '<b>high tide</b>');
  await expectNotes(page, '<b>high tide</b> · On this device');
  await page.reload();
  await expectNotes(page, '<b>high tide</b> · On this device');
  await shows(page.getByRole('status'), 'Offline');
  await page.evaluate(() => {
    window.seen = { texts: new Set(), sent: new Set() };
    new MutationObserver(() => {
      seen.texts.add(document.querySelector('li p')?.textContent);
      seen.sent.add(document.querySelector('progress')?.value);
    }).observe(document.querySelector('ul'), { subtree: true, childList: true, attributes: true });
  });

  await startServer(home, server.url.port);
  await expectNotes(page, '<b>high tide</b> · Saved');
  expect(await page.evaluate(() => [[...seen.texts], seen.sent.size > 2])).toEqual([['<b>high tide</b>'], true]);
  const photo = readdirSync(home, { recursive: true }).find((name) => name.endsWith('.photo'));
  expect(readFileSync(join(home, photo)).equals(buffer)).toBe(true);
  const other = await signIn(server.url.href, 'ada');
  await expectNotes(other, '<b>high tide</b> · Saved');
  await expect.poll(() => other.locator('img').evaluate((image) => image.naturalWidth)).toBe(160);
});

test('a failed edit holds the next, and can be mended or dropped', async () => {
  const page = await signIn((await startServer(newFolder(), '0')).url.href, 'ada');
  const failed = 'twin · Not saved: You already have a note that says this. Edits that wait behind this: 1.';
  await add(page, 'twin');
  await expectNotes(page, 'twin · Saved');
  await add(page, 'twin', await page.screenshot());
  await expectNotes(page, failed, 'twin · Saved');
  await expectAccessible(page);
  await button(page, 'Drop').click();
  await expectNotes(page, 'twin · Saved');
  await add(page, 'twin', await page.screenshot());
  await expectNotes(page, failed, 'twin · Saved');
  await rewrite(page, 'Mend', 'mended');
  await expectNotes(page, 'mended · Saved', 'twin · Saved');
  await button(page.locator('li').last(), 'Remove').click();
  await expectNotes(page, 'mended · Saved');
});

test("it can be installed, and signing out offline leaves nothing of the user's in any tab", async () => {
  const server = await startServer(newFolder(), '0');
  const page = await signIn(server.url.href, 'ada', { onDisk: true });
  const session = await page.context().newCDPSession(page);
  expect(await session.send('Page.getInstallabilityErrors')).toEqual({ installabilityErrors: [] });
  await add(page, 'saved secret');
  await expectNotes(page, 'saved secret · Saved');
  server.kill('SIGKILL');
  await server.ended;
  await add(page, 'unsent secret');
  const second = await page.context().newPage();
  await second.goto(server.url.href);
  await expectNotes(second, 'unsent secret · On this device', 'saved secret · Saved');

  page.once('dialog', (dialog) => dialog.accept());
  await button(page, 'Sign out ada').click();
  await button(second, 'Sign in').waitFor();
  const stored = await second.evaluate(async () => {
    const done = (request) =>
      new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)));
    const all = [];
    for (const { name } of await indexedDB.databases()) {
      const database = await done(indexedDB.open(name));
      for (const store of database.objectStoreNames)
        all.push(await done(database.transaction(store).objectStore(store).getAll()));
    }
    return JSON.stringify(all, (_, value) => (value instanceof Uint8Array ? new TextDecoder().decode(value) : value));
  });
  expect(stored).not.toMatch(/secret|\bada\b/);
});
