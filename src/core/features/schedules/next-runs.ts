import { allOf, anInteger, aString, checkOptions } from '../../base/options/check-options.ts';
import { anInstant, type Instant } from '../../base/options/duration.ts';
import { lazyCalendar } from './lazy-calendar.ts';
import { aTimeZone, cronSlots } from './timing.ts';

/**
 * The next times at which a cron schedule would run: by default five, from now on.
 *
 * @example
 * import { nextRuns } from 'tidework';
 * console.log(await nextRuns({ cron: '0 9 * * mon', timezone: 'Europe/Paris' }, { count: 3 }));
 */
export async function nextRuns(
  schedule: { readonly cron: string; readonly timezone?: string | undefined },
  options?: { readonly after?: Instant | undefined; readonly count?: number | undefined },
): Promise<Date[]> {
  const aSchedule = allOf({ cron: aString, timezone: aTimeZone }, 'timezone');
  const { cron, timezone = 'UTC' } = aSchedule(schedule, 'The schedule of nextRuns()');
  const checked = checkOptions(options, 'nextRuns()', { after: anInstant, count: anInteger(0, 10_000) });
  const next = await cronSlots(cron, timezone, lazyCalendar);
  let { after = Date.now(), count = 5 } = checked;
  return Array.from({ length: count }, () => {
    after = next(after) as number;
    return new Date(after);
  });
}
