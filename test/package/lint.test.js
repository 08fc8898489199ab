import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder, root } from '../support/folders.js';
import { start } from '../support/processes.js';

test.for([
  ["export * from 'node:fs';", 'noNodejsModules'],
  ["export * from 'idb';", 'noRestrictedImports'],
  ['export const title = document.title;', 'noRestrictedGlobals'],
])('the linter keeps %s out of the core', async ([line, rule]) => {
  const cwd = newFolder();
  cpSync(join(root, 'biome.json'), join(cwd, 'biome.json'));
  mkdirSync(join(cwd, 'src/core'), { recursive: true });
  writeFileSync(join(cwd, 'src/core/stray.ts'), line);
  const linter = start(join(root, 'node_modules/.bin/biome'), ['lint', '--vcs-enabled=false'], { cwd });
  expect(await linter.ended).toMatchObject({ code: 1, stderr: expect.stringContaining(rule) });
});

test('the linter refuses each kind of import that goes against the layers, also of a type', async () => {
  const imports = {
    'core/queue/up.ts': '../worker/leaf.ts',
    'core/base/out.ts': '../../adapters/leaf.ts',
    'core/features/cache/across.ts': '../agents/leaf.ts',
    'core/stray/new.ts': '../base/leaf.ts',
    'core/worker/attempts/parent.ts': '../leaf.ts',
    'core/base/child.ts': './codec/leaf.ts',
    'cli/one.ts': './other.ts',
    'cli/other.ts': './one.ts',
    'ui/left/one.ts': '../right/leaf.ts',
    'ui/right/other.ts': '../left/leaf.ts',
  };
  const cwd = newFolder();
  cpSync(join(root, '.dependency-cruiser.js'), join(cwd, '.dependency-cruiser.mjs'));
  for (const [file, target] of Object.entries(imports)) {
    const path = join(cwd, 'src', file);
    const imported = join(dirname(path), target);
    for (const one of [path, imported]) mkdirSync(dirname(one), { recursive: true });
    writeFileSync(path, `import type { Some } from '${target}';`);
    writeFileSync(imported, '', { flag: 'a' });
  }
  const { stdout } = await start(join(root, 'node_modules/.bin/depcruise'), ['src', '-T', 'json'], { cwd }).ended;
  const found = JSON.parse(stdout).summary.violations.map(({ from, rule }) => `${from} ${rule.name}`);
  expect(found.sort()).toEqual([
    'src/cli/one.ts no-circle-of-files',
    'src/core/base/child.ts no-circle-with-a-parent',
    'src/core/base/out.ts layers-point-one-way',
    'src/core/features/cache/across.ts features-are-apart',
    'src/core/queue/up.ts layers-point-one-way',
    'src/core/stray/new.ts every-folder-is-a-layer',
    'src/core/worker/attempts/parent.ts no-circle-with-a-parent',
    'src/ui/left no-circle-of-folders',
    'src/ui/right no-circle-of-folders',
  ]);
});
