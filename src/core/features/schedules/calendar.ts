// All that needs cron-parser and luxon, which a page loads only for a cron expression or a time zone.
// cron-parser's own answers near a clock change depend on where it starts, so zones are handled here.
import { CronDate } from 'cron-parser';
import { parseCron } from './cron.ts';

const DAY = 86_400_000;

/** From luxon, by way of cron-parser. Importing luxon itself would put a second build of it in a bundle. */
function offsetAt(instant: number, zone: string): number {
  return zone === 'UTC' ? 0 : new CronDate(new Date(instant), zone).getUTCOffset() * 60_000;
}

/** The first instant after `from`, and up to `to`, with another offset. No zone changes twice in two days. */
function changeWithin(from: number, to: number, zone: string): number | undefined {
  const offset = offsetAt(from, zone);
  if (offsetAt(to, zone) === offset) return undefined;
  let [before, after] = [from, to];
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if (offsetAt(middle, zone) === offset) before = middle;
    else after = middle;
  }
  return after;
}

/** The first instant at which the zone's clocks show this time. For one that they skip, the end of the gap. */
export function instantOf(wall: number, zone: string): number {
  const offsets = [offsetAt(wall - DAY, zone), offsetAt(wall + DAY, zone)];
  const [early, late] = offsets.map((offset) => wall - offset).sort((a, b) => a - b) as [number, number];
  const shows = (instant: number): boolean => instant + offsetAt(instant, zone) === wall;
  return [early, late].find(shows) ?? (changeWithin(early, late, zone) as number);
}

/** Gives a function from an instant to the next run after it. It throws an Error if the expression is wrong. */
export function cronIn(expression: string, zone: string): (after: number) => number {
  const cron = parseCron(expression);
  const nextWall = (wall: number): number => cron.next(wall) as number;

  function atFixedTimes(after: number): number {
    for (let wall = nextWall(after + offsetAt(after, zone)); ; wall = nextWall(wall)) {
      const instant = instantOf(wall, zone);
      if (instant > after) return instant;
    }
  }

  function byTheClock(after: number): number {
    for (let from = after; ; ) {
      const offset = offsetAt(from + 1, zone);
      const run = nextWall(from + offset) - offset;
      const change = changeWithin(from + 1, Math.min(run, from + 2 * DAY), zone);
      if (change === undefined && run <= from + 2 * DAY) return run;
      // No match is near, so a change of the clocks cannot cause one. Skip ahead.
      from = change === undefined ? run - DAY : change - 1;
    }
  }

  return cron.followsClock ? byTheClock : atFixedTimes;
}
