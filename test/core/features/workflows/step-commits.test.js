// Only speed would show a second commit. The clock is fake, so that no look at the inbox falls due and adds one.
import { createApp, eager, memoryStore } from 'tidework';
import { expect, onTestFinished, test, vi } from 'vitest';
import { opened } from '../../../support/closing.js';
import { countingPages } from '../../../support/stores.js';
import { upTo } from '../../../support/waiting.js';

test('a step costs one commit, however many promises it awaits', async () => {
  vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => vi.restoreAllMocks());
  const pagesByCommit = [];
  const pages = () => pagesByCommit.reduce((sum, count) => sum + count, 0);
  const flow = eager({ name: 'flow' }, async (_, { step }) => {
    const costs = [];
    for (const awaits of upTo(20)) {
      const before = pages();
      await step('awaiting', async () => {
        for (const n of upTo(awaits)) await n;
      });
      costs.push(pages() - before);
    }
    return costs;
  });
  const app = await opened(createApp, { store: countingPages(memoryStore(), pagesByCommit) });
  await app.work({ tasks: [flow] });
  expect(await (await app.delay(flow)).result()).toEqual(upTo(20).map(() => 1));
});
