// How many schedules a subject may have, and how often they may run.

import { randomText } from '../../../core/base/ids.ts';
import { checkOptions } from '../../../core/base/options/check-options.ts';
import type { ScheduleContext } from '../../../core/features/schedules/manage.ts';
import { scheduleChecks } from '../../../core/features/schedules/schedule-checks.ts';
import { ScheduleStore } from '../../../core/features/schedules/schedule-store.ts';
import { cronSlots } from '../../../core/features/schedules/timing.ts';
import type { JobRequest } from '../../../core/model/job-request.ts';
import type { AppStorage } from '../../../core/queue/client.ts';
import { waitingBytesOf } from '../../../core/queue/queries/backlog.ts';
import { RemoteError } from '../../errors.ts';
import type { ServerLimits } from './rate-limiter.ts';
import { type IndexEntry, ScheduleIndex, without } from './schedule-index.ts';

/** Enough for each field of a cron expression to come round to its start. */
const SLOTS_SAMPLED = 200;

export async function checkFrequency(
  scheduling: ScheduleContext,
  limits: ServerLimits,
  when: Record<string, unknown>,
): Promise<void> {
  const given = { interval: when.interval, cron: when.cron, timezone: when.timezone };
  const { interval = Infinity, cron, timezone = 'UTC' } = checkOptions(given, 'a schedule', scheduleChecks);
  const shortest = limits.scheduleInterval;
  // No cron expression is finer than a second.
  const gap = cron === undefined || shortest <= 1000 ? interval : await shortestGap(scheduling, cron, timezone);
  if (gap >= shortest) return;
  const message = `The schedule would run again after ${gap} ms, and the least is ${shortest} ms. Run it less often, or lower the server's limits.scheduleInterval.`;
  throw new RemoteError(429, 'SCHEDULE_TOO_FREQUENT', message);
}

async function shortestGap({ storage, calendar }: ScheduleContext, cron: string, timezone: string): Promise<number> {
  const next = await cronSlots(cron, timezone, calendar);
  let gap = Infinity;
  let slot = next(await new ScheduleStore(storage).now());
  for (let seen = 0; slot !== undefined && seen < SLOTS_SAMPLED; seen++) {
    const later = next(slot);
    gap = Math.min(gap, (later ?? Infinity) - slot);
    slot = later;
  }
  return gap;
}

/** A schedule's jobs come with no request to refuse, so the schedule itself stores the limit on waiting jobs. */
export function mostWaitingOf({ waitingJobs, waitingBytes }: ServerLimits, request: JobRequest): number {
  return Math.max(1, Math.min(waitingJobs, Math.floor(waitingBytes / waitingBytesOf(request))));
}

/** Calls `declare` if the subject has room for a schedule with this id. */
export async function admitSchedule<T>(
  storage: AppStorage,
  limits: ServerLimits,
  id: string,
  request: JobRequest,
  declare: () => Promise<T>,
): Promise<T> {
  const index = new ScheduleIndex(storage, request.subject as string);
  const entry = { id, bytes: waitingBytesOf(request), token: randomText(8) };
  const othersIn = (all: readonly IndexEntry[]): IndexEntry[] => all.filter((one) => one.id !== id);
  const problemWith = (all: readonly IndexEntry[]): string | undefined => {
    const others = othersIn(all);
    // An existing schedule may be changed, even after the limit was lowered.
    if (others.length === all.length && all.length >= limits.schedules)
      return `You may have ${limits.schedules} schedules. Remove one, or raise the server's limits.schedules.`;
    if (others.length > 0 && others.reduce((sum, { bytes }) => sum + bytes, entry.bytes) > limits.bodyBytes)
      return `Your schedules may hold ${limits.bodyBytes} bytes in all. Remove one, or raise the server's limits.bodyBytes.`;
    return undefined;
  };

  const refuseIfFull = (all: readonly IndexEntry[]): void => {
    const problem = problemWith(all);
    if (problem) throw new RemoteError(429, 'TOO_MANY_SCHEDULES', problem);
  };
  const known = await index.read();
  const gone = problemWith(known) ? await index.goneAmong(known) : [];
  const live = (all: readonly IndexEntry[]): IndexEntry[] => without(all, gone);
  // A refusal takes no lock and writes nothing.
  refuseIfFull(live(known));
  let earlier: IndexEntry[] = [];
  await index.change(known, (all, now) => {
    refuseIfFull(live(all));
    earlier = all.filter((one) => one.id === id);
    return [...othersIn(live(all)), { ...entry, pendingSince: now }];
  });

  const settle = (outcome: IndexEntry[]): Promise<void> =>
    index.change(known, (all) => all.flatMap((one) => (one.token === entry.token ? outcome : one)));
  const declared = await declare().catch(async (error) => {
    await settle(earlier.map((one) => ({ ...one, pendingSince: undefined })));
    throw error;
  });
  await settle([entry]);
  return declared;
}
