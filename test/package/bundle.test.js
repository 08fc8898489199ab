import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { pageSizes } from '../../scripts/sizes.js';
import { root } from '../support/folders.js';
import { startScript } from '../support/processes.js';

test('a page loads at most 40 kB before it can enqueue, and 65 kB with no feature to run a plain job', async () => {
  const { base, 'dist/core/app/lazy-engine.js': engine } = await pageSizes();
  expect(base.files).toContain('dist/adapters/browser/indexeddb-store.js');
  expect(engine.files).toContain('dist/core/worker/worker.js');
  expect([...base.files, ...engine.files].filter((file) => /cron-parser|\/data\/|\/features\//.test(file))).toEqual([]);
  expect(base.bytes).toBeLessThanOrEqual(40_000);
  expect(base.bytes + engine.bytes).toBeLessThanOrEqual(65_000);
});

test('the browser entry points can be imported while rendering on a server', async () => {
  // As text, since the test runner would rewrite each import().
  const script = `async () => {
    await Promise.all([import('tidework/worker'), import('tidework/service-worker')]);
    await (await import('tidework/browser')).createApp().catch((error) => console.log(error.message));
  }`;
  expect(await startScript(script).ended).toMatchObject({ code: 0, stdout: expect.stringContaining('no IndexedDB') });
});

// esbuild wraps each module that a lazy import also reaches in a function, which it must then call.
test('bundled alone, each export of the core has its module run', async () => {
  const names = Object.keys(await import('tidework'));
  const neverRun = {};
  for (const name of names) {
    const stdin = { contents: `export { ${name} } from 'tidework';`, resolveDir: root };
    const [{ text }] = (await build({ stdin, bundle: true, format: 'esm', write: false })).outputFiles;
    const wrappers = text.match(/(?<=^var )init_\w+/gm) ?? [];
    neverRun[name] = wrappers.filter((wrapper) => !text.includes(`${wrapper}()`));
  }
  expect(neverRun).toEqual(Object.fromEntries(names.map((name) => [name, []])));
});
