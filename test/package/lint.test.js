import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder, root } from '../support/folders.js';
import { start } from '../support/processes.js';

test.for([
  ["export * from './other.ts';", 'noImportCycles'],
  ["export * from 'node:fs';", 'noNodejsModules'],
  ["export * from '../adapters/node/index.ts';", 'noRestrictedImports'],
  ['export const title = document.title;', 'noRestrictedGlobals'],
])('the linter keeps %s out of the core', async ([line, rule]) => {
  const cwd = newFolder();
  cpSync(join(root, 'biome.json'), join(cwd, 'biome.json'));
  mkdirSync(join(cwd, 'src/core'), { recursive: true });
  writeFileSync(join(cwd, 'src/core/stray.ts'), line);
  writeFileSync(join(cwd, 'src/core/other.ts'), "export * from './stray.ts';");
  const linter = start(join(root, 'node_modules/.bin/biome'), ['lint', '--vcs-enabled=false'], { cwd });
  expect(await linter.ended).toMatchObject({ code: 1, stderr: expect.stringContaining(rule) });
});
