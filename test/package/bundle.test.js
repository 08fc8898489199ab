import { expect, test } from 'vitest';
import { pageSizes } from '../../scripts/sizes.js';
import { startScript } from '../support/processes.js';

test('a page that defines a task and opens an app loads at most 40 kB', async () => {
  const { base } = await pageSizes();
  expect(base.files).toContain('dist/adapters/browser/indexeddb-store.js');
  expect(base.files.join()).not.toMatch(/luxon|cron-parser|\/data\/|\/vault\//);
  expect(base.bytes).toBeLessThanOrEqual(40_000);
});

test('the browser entry points can be imported while rendering on a server', async () => {
  // As text, since the test runner would rewrite each import().
  const script = `async () => {
    await Promise.all([import('tidework/worker'), import('tidework/service-worker')]);
    await (await import('tidework/browser')).createApp().catch((error) => console.log(error.message));
  }`;
  expect(await startScript(script).ended).toMatchObject({ code: 0, stdout: expect.stringContaining('no IndexedDB') });
});
