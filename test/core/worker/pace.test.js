// How many jobs a worker claims for slots that are about to come free. Only speed would show a fault, so the clock is fake.
import { afterEach, expect, test, vi } from 'vitest';
import { Pace } from '../../../dist/core/worker/forecast/pace.js';

afterEach(() => void vi.restoreAllMocks());

/** A worker of 25 busy slots, after a second in which its claims and its jobs took this many milliseconds. */
function paceWith({ claim, job, waiting = 0 }) {
  const now = vi.spyOn(performance, 'now').mockReturnValue(0);
  const pace = new Pace({ size: 25 + waiting }, 25);
  pace.claimTook(claim);
  for (let time = 0; time < 1000; time += job / 25) {
    now.mockReturnValue(time);
    pace.finished('task', job);
  }
  return pace;
}

test('it is the rate of jobs times three claims, less the jobs that wait already', () => {
  expect(paceWith({ claim: 8, job: 20 }).slotsSoon).toBe(30);
  expect(paceWith({ claim: 8, job: 20, waiting: 12 }).slotsSoon).toBe(18);
  expect(paceWith({ claim: 8, job: 200 }).slotsSoon).toBe(3);
});

test('it is bounded in time and by the slots, and long jobs are never claimed early', () => {
  expect(paceWith({ claim: 500, job: 100 }).slotsSoon).toBe(38);
  expect(paceWith({ claim: 20, job: 1 }).slotsSoon).toBe(100);
  expect(paceWith({ claim: 20, job: 5000 }).request().briskTasks.size).toBe(0);
});

test('it is none after jobs had to be given back', () => {
  const pace = paceWith({ claim: 8, job: 20 });
  pace.reset();
  expect(pace.slotsSoon).toBe(0);
});
