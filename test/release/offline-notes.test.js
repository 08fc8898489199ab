import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder } from '../support/folders.js';
import { start } from '../support/processes.js';
import { launch } from '../support/site.js';

async function startServer(home, port) {
  const env = { ...process.env, NOTES_HOME: home, PORT: port };
  const server = start(process.execPath, ['node_modules/jiti/lib/jiti-cli.mjs', 'examples/offline-notes/server.ts'], {
    env,
  });
  await expect.poll(() => server.output.stdout + server.output.stderr).toContain('Open http');
  return Object.assign(server, { url: new URL(/http\S+/.exec(server.output.stdout)[0]) });
}

async function signIn(url, name) {
  const page = await (await launch()).newPage();
  await page.goto(url.href);
  await page.evaluate(() => navigator.serviceWorker.ready.then(() => {}));
  await page.getByLabel('Your name').fill(name);
  await page.getByRole('button', { name: 'Sign in' }).click();
  await page.getByRole('button', { name: 'Add' }).waitFor();
  return page;
}

const notesOn = (page) =>
  page
    .locator('li')
    .evaluateAll((items) => items.map((item) => [item.textContent.trim(), item.querySelector('img').naturalWidth]));

test('a note with a photo, written while the server is down, survives a reload and reaches another device', async () => {
  const home = newFolder();
  const server = await startServer(home, '0');
  const page = await signIn(server.url, 'ada');
  const buffer = await page.screenshot();
  server.kill('SIGKILL');
  await server.ended;

  await page.getByLabel('Note', { exact: true }).fill('<b>high tide</b>');
  await page.getByLabel('Photo').setInputFiles({ name: 'tide.png', mimeType: 'image/png', buffer });
  await page.getByRole('button', { name: 'Add' }).click();
  const noteThatIs = (status) => [[expect.stringMatching(`^<b>high tide</b>[^]*${status}`), 160]];
  await expect.poll(() => notesOn(page)).toEqual(noteThatIs('On this device'));
  await page.reload();
  await expect.poll(() => notesOn(page)).toEqual(noteThatIs('On this device'));

  await startServer(home, server.url.port);
  await expect.poll(() => notesOn(page)).toEqual(noteThatIs('Saved'));
  const photo = readdirSync(home, { recursive: true }).find((name) => name.endsWith('.photo'));
  expect(readFileSync(join(home, photo)).equals(buffer)).toBe(true);
  const other = await signIn(server.url, 'ada');
  await expect.poll(() => notesOn(other)).toEqual(noteThatIs('Saved'));
});
