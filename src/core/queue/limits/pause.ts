import { CLOCK_SLACK } from '../../base/time/clock.ts';

/** What a `RetryLater` with `pause` leaves: on the semaphore of a rate limit, or in a record for a task that has none. */
export interface Pause {
  readonly from: number;
  readonly until: number;
}

/** Undefined once it is over. One that began in the future was set by a wrong clock, and does not count. */
export function endOfPause(pause: Pause | undefined, now: number): number | undefined {
  return pause && pause.from <= now + CLOCK_SLACK && now < pause.until ? pause.until : undefined;
}
