import { decode } from '../../base/codec/codec.ts';
import type { AttemptSnapshot, JobSnapshot } from '../../contracts/job.ts';
import { isFinal, type Job, type Value, type ValueName } from '../../model/job.ts';
import { nextAttempt } from '../../model/job-rules.ts';
import { valueRecordIds } from '../records/job-record.ts';
import type { Subplan, Transaction } from '../records/transaction.ts';
import { type ShownJob, withBlockers } from './blockers.ts';

/** Large values already decoded, by record id, so that a watcher does not read an input again at each change. */
export type ValueCache = Map<string, unknown>;

/** The names of the values that are read: for a snapshot, a list without values, a result, and a mere wait. */
export const SHOWN = {
  all: /^(input|result|meta|progress|error)/,
  small: /^(meta|progress|error)/,
  outcome: /^(result|error)/,
  none: /^$/,
};

/** Gives undefined if a job changed under the read, which must then be made again. */
export function* snapshotsOf(
  tx: Transaction,
  jobs: readonly ShownJob[],
  cacheOf: (job: Job) => ValueCache | undefined = () => undefined,
  namesOf: (job: Job) => RegExp = () => SHOWN.all,
): Subplan<JobSnapshot[] | undefined> {
  const shown = (job: Job): (Value | undefined)[] => {
    const names = namesOf(job);
    return Object.entries(job.values).flatMap(([name, value]) => (names.test(name) ? [value] : []));
  };
  const unread = jobs.flatMap((job) =>
    shown(job).filter((value) => Array.isArray(value) && !cacheOf(job)?.has(value[0])),
  );
  const bytesOf = yield* tx.values(unread);
  if (!unread.every(bytesOf)) return undefined;

  return jobs.map((job) => {
    const [cache, names] = [cacheOf(job), namesOf(job)];
    const current = valueRecordIds(shown(job));
    for (const id of cache?.keys() ?? []) if (!current.includes(id)) cache?.delete(id);
    return toSnapshot(job, (name) => {
      const value = names.test(name) ? job.values[name] : undefined;
      if (!cache || !Array.isArray(value)) return decode(bytesOf(value));
      if (!cache.has(value[0])) cache.set(value[0], decode(bytesOf(value)));
      return cache.get(value[0]);
    });
  });
}

export function* readSnapshot(tx: Transaction, id: string): Subplan<JobSnapshot | undefined> {
  const [records] = yield* tx.read([tx.jobsRead([id])]);
  const snapshots = yield* snapshotsOf(tx, yield* withBlockers(tx, tx.jobs(records)));
  return snapshots ? snapshots[0] : yield* readSnapshot(tx, id);
}

/** `read` gives each of its values. */
export function toSnapshot(job: ShownJob, read: (name: ValueName) => unknown): JobSnapshot {
  const error = (attempt: number): Error | undefined => read(`error${attempt}`) as Error | undefined;
  const attempts: AttemptSnapshot[] = job.attempts.map(([number, startedAt, endedAt]) =>
    withValues({ number, startedAt, endedAt }, { error: () => error(number) }),
  );
  if (job.state === 'running') {
    const startedAt = job.startedAt as number;
    attempts.push({ number: nextAttempt(job), startedAt, endedAt: undefined, error: undefined });
  }
  const { id, task, queue, state, priority, createdAt, runAt, finishedAt, parent, subject } = job;
  const { interruptions = 0, tags = [], root = id, cached = false } = job;
  const own = { id, task, queue, state, priority, attempts, interruptions, createdAt, runAt, finishedAt, tags };
  const origin = { parent, root, step: job.parentCall?.key, subject, version: job.via?.split('code.')[1], cached };
  const { sending, blocker } = job;
  const wasSent = sending && (sending.sentAt || job.attempts.length > 0);
  const delivery = {
    blockedBy: blocker?.id,
    upload: isFinal(state) ? undefined : sending?.upload,
    ranOn: wasSent ? ('server' as const) : job.overrides?.ranOn,
  };
  const values = {
    input: () => read('input'),
    meta: () => (read('meta') ?? {}) as JobSnapshot['meta'],
    progress: () => read('progress'),
    result: () => read('result'),
    error: () => (state === 'failed' ? attempts.at(-1)?.error : undefined),
  };
  return withValues({ ...own, ...origin, ...delivery }, values);
}

/** A value that cannot be decoded here, such as an unknown type, throws when it is used, and spoils nothing else. */
export function withValues<Fields extends object, Values>(
  fields: Fields,
  readers: { [Name in keyof Values]: () => Values[Name] },
): Fields & Values {
  const whole = { ...fields } as Record<string, unknown>;
  for (const [name, read] of Object.entries<() => unknown>(readers)) {
    try {
      whole[name] = read();
    } catch {
      Object.defineProperty(whole, name, { get: read });
    }
  }
  return whole as Fields & Values;
}
