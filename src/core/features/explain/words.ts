import { DAY } from '../../base/options/duration.ts';
import type { Job } from '../../model/job.ts';
import type { Viewer } from './viewer.ts';

const UNITS = { day: DAY, hour: 3_600_000, minute: 60_000, second: 1000 };

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`;
}

/** In the largest unit that is exact, or of which there are at least two. */
export function span(ms: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, size]) => ms >= 2 * size || ms === size) ?? ['second', 1000];
  return ms < size ? `${Math.round(ms)} ms` : count(Math.round(ms / size), unit);
}

/** A time to come, such as "2030-01-31T09:00:00Z, in 5 minutes". */
export function moment(time: number, now: number): string {
  return `${new Date(time).toISOString().replace(/\.\d+/, '')}, in ${span(time - now)}`;
}

export function otherJob(job: Job, viewer: Viewer): string {
  const id = viewer.idOf(job);
  return id === undefined ? 'another job' : `job ${id} of "${job.task}"`;
}
