// How a worker sizes and gathers its batches. Only speed would show a fault here, so the clock is fake.
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Desk, GATHER_TIME } from '../../../dist/core/worker/active-jobs.js';
import { Pace } from '../../../dist/core/worker/prefetcher.js';

beforeEach(() => void vi.spyOn(performance, 'now').mockReturnValue(0));
afterEach(() => void vi.restoreAllMocks());

function finish(pace, count, elapsed) {
  for (let n = 0; n < count; n++) pace.finished('quick', 'token', elapsed);
  return pace.ahead;
}

test('each quick job allows one more ahead, up to a batch', () => {
  expect([finish(new Pace(), 30, 1), finish(new Pace(), 5000, 1)]).toEqual([30, 1000]);
});

test('one late batch costs a quarter of the pace, and jobs that did not start cost all of it', () => {
  const pace = new Pace();
  finish(pace, 400, 1);
  pace.claimed({ assignments: [] });
  expect(finish(pace, 400, 30)).toBe(300);
  pace.overreached();
  expect(finish(pace, 1, 30)).toBe(0);
});

test('news waits for reserved jobs only, and not for long', () => {
  const desk = new Desk(10);
  const hold = (token, reserved) => desk.hold([{ id: token, token }], reserved ? [{ id: token, token }] : []);
  hold('started', false);
  expect(desk.gathering).toBe(false);
  hold('quick', true);
  expect(desk.gathering).toBe(true);
  desk.note(desk.held.get('quick'), {}, { kind: 'succeeded' });
  expect(desk.gathering).toBe(false);
  hold('slow', true);
  performance.now.mockReturnValue(GATHER_TIME);
  expect(desk.gathering).toBe(false);
});
