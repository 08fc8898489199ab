import { existsSync, readdirSync } from 'node:fs';
import { join, sep } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/folders.js';
import { startTool } from '../support/processes.js';
import { writeSnippets } from '../support/snippets.js';

test('the type tests, the examples and the docs compile against the published declarations', async () => {
  const typeScriptIn = (folder) =>
    readdirSync(join(root, folder), { recursive: true })
      .filter((file) => file.endsWith('.ts'))
      // An example that is a project of its own is compiled by its framework, in the release tests.
      .filter((file) => !existsSync(join(root, folder, file.split(sep)[0], 'package.json')))
      .map((file) => join(folder, file));
  const snippets = writeSnippets('typed').map(({ path }) => path);
  expect(snippets.length).toBeGreaterThan(10);
  const flags = '--noEmit --strict --module nodenext --target es2023 --allowImportingTsExtensions --skipLibCheck';
  const files = [...typeScriptIn('test/types'), ...typeScriptIn('examples'), ...snippets];
  expect(await startTool('tsc', [...flags.split(' '), ...files]).ended).toMatchObject({ stdout: '', code: 0 });
});
