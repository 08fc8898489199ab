import { messageOf, UsageError } from '../../base/errors.ts';
import type { Lazy } from '../../base/lazy.ts';
import { aString, type Check, refuse } from '../../base/options/check-options.ts';

/** When a schedule's slots fall. `in` is kept as it was declared, so that declaring it again can be seen to change nothing. */
export interface Timing {
  readonly at?: number | undefined;
  readonly in?: number | undefined;
  readonly interval?: number | undefined;
  readonly cron?: string | undefined;
  readonly timezone: string;
}

/** The first slot after an instant, if there is one. */
export type Slots = (after: number) => number | undefined;

export const aTimeZone: Check<string> = (value, label) => {
  const timeZone = aString(value, label).trim();
  try {
    new Intl.DateTimeFormat('en', { timeZone });
    return timeZone;
  } catch {
    return refuse(label, 'a known time zone, such as "Europe/Paris"', value);
  }
};

export type Calendar = Lazy<typeof import('./calendar.ts')>;

export async function cronSlots(cron: string, timezone: string, calendar: Calendar): Promise<Slots> {
  const { cronIn } = await calendar.load();
  try {
    return cronIn(cron, timezone);
  } catch (cause) {
    const advice = 'Write it as minute, hour, day, month and weekday, as in "30 9 * * mon-fri".';
    const problem = `Cannot use the cron expression ${JSON.stringify(cron.slice(0, 200))}: ${messageOf(cause)}.`;
    throw new UsageError(`${problem} ${advice}`, { cause });
  }
}

/** `since` is when the timing was declared. */
export async function slotsOf(timing: Timing, since: number, calendar: Calendar): Promise<Slots> {
  const { cron, interval, timezone, at = since + (timing.in ?? 0) } = timing;
  if (cron !== undefined) return cronSlots(cron, timezone, calendar);
  if (interval) return (after) => since + interval * Math.max(1, Math.floor((after - since) / interval) + 1);
  return (after) => (at > after ? at : undefined);
}

export function isRecurring({ cron, interval }: Timing): boolean {
  return (cron ?? interval) !== undefined;
}
