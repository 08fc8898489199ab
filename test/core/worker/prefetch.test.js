// How a worker sizes and gathers its batches. Only speed would show a fault here, so the clock is fake.
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ActiveJobs } from '../../../dist/core/worker/active-jobs.js';
import { BATCH_WAIT, Prefetcher } from '../../../dist/core/worker/prefetcher.js';

beforeEach(() => void vi.spyOn(performance, 'now').mockReturnValue(0));
afterEach(() => void vi.restoreAllMocks());

function finish(prefetcher, count, elapsed) {
  for (let n = 0; n < count; n++) prefetcher.finished('quick', elapsed);
  return prefetcher.count;
}

test('each quick job allows one more to be prefetched, up to a batch', () => {
  expect([finish(new Prefetcher(), 30, 1), finish(new Prefetcher(), 5000, 1)]).toEqual([30, 1000]);
});

test('one late batch costs a quarter of the count, and jobs that did not start cost all of it', () => {
  const prefetcher = new Prefetcher();
  finish(prefetcher, 400, 1);
  prefetcher.claimed([]);
  expect(finish(prefetcher, 400, 30)).toBe(300);
  prefetcher.reset();
  expect(finish(prefetcher, 1, 30)).toBe(0);
});

test('updates wait for reserved jobs only, and not for long', () => {
  const active = new ActiveJobs({ run() {} });
  const prefetcher = new Prefetcher(active);
  function claim(token, isReserved) {
    const assignments = [{ id: token, token }];
    prefetcher.claimed(isReserved ? assignments : []);
    active.run(assignments);
  }
  claim('started', false);
  expect(prefetcher.isBatchEnding).toBe(false);
  claim('quick', true);
  expect(prefetcher.isBatchEnding).toBe(true);
  active.delete('quick');
  expect(prefetcher.isBatchEnding).toBe(false);
  claim('slow', true);
  performance.now.mockReturnValue(BATCH_WAIT);
  expect(prefetcher.isBatchEnding).toBe(false);
});
