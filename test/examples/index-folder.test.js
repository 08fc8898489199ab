import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder, root } from '../support/folders.js';
import { start } from '../support/processes.js';
import { upTo } from '../support/waiting.js';

const jiti = join(root, 'node_modules/jiti/lib/jiti-cli.mjs');
const index = (folder, cwd) =>
  start(process.execPath, [jiti, join(root, 'examples/index-folder/main.ts'), folder], { cwd });

test('the example counts files and words, in any Unicode encoding, and reads again only what changed', async () => {
  const [folder, cwd] = [newFolder(), newFolder()];
  mkdirSync(join(folder, 'inner'));
  writeFileSync(join(folder, 'inner/long.txt'), 'seven77 '.repeat(9).concat('x').repeat(10_000));
  writeFileSync(join(folder, 'windows.txt'), Buffer.from('\ufeffone two\r\nthree', 'utf16le'));
  writeFileSync(join(folder, 'binary'), Buffer.from('a b\0c'));
  writeFileSync(join(folder, 'empty'), '');
  expect((await index(folder, cwd).ended).stdout).toContain('4 files (0 done earlier), 90,004 words');
  writeFileSync(join(folder, 'empty'), 'no longer');
  expect((await index(folder, cwd).ended).stdout).toContain('4 files (3 done earlier), 90,006 words');
  expect(await index(join(folder, 'nothing'), cwd).ended).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('is not a folder'),
  });
});

test('killed half way, the example finishes without redoing finished files', async () => {
  const [folder, cwd] = [newFolder(), newFolder()];
  for (const n of upTo(600)) writeFileSync(join(folder, `${n}.txt`), 'some words '.repeat(5000));
  const first = index(folder, cwd);
  first.stderr.on('data', () => first.output.stderr.includes('300/600') && first.kill('SIGKILL'));
  expect((await first.ended).code).toBe('SIGKILL');

  const { code, stdout } = await index(folder, cwd).ended;
  const [, doneEarlier] = /600 files \((\d+) done earlier\), 6,000,000 words/.exec(stdout);
  expect([code, doneEarlier >= 300]).toEqual([0, true]);
});
