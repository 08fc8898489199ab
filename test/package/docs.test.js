import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder, root } from '../support/folders.js';
import { start } from '../support/processes.js';
import { quotedExamples, writeSnippets } from '../support/snippets.js';

/** An example says what it prints in comments that start with an arrow. */
const promised = (code) => Array.from(code.matchAll(/\/\/ → (.*)/g), ([, line]) => `${line}\n`).join('');

const runnable = writeSnippets('run').filter(({ code }) => promised(code));

test.for(runnable)('an example in $page prints what it says (%#)', async ({ path, code }) => {
  const env = { ...process.env, FORCE_COLOR: '0' };
  const ended = await start(process.execPath, [join(root, 'dist/cli/main.js'), 'exec', path], { cwd: newFolder(), env })
    .ended;
  expect(ended).toMatchObject({ code: 0, stdout: promised(code) });
});

test('the code in the guides is that of the examples', () => {
  const quoted = quotedExamples();
  expect(quoted.length).toBeGreaterThan(5);
  for (const { file, code } of quoted) expect(code, file).toBe(readFileSync(join(root, file), 'utf8'));
});
