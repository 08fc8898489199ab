import { packInPlace, unpack } from '../../base/codec/message-pack.ts';
import { sortable } from '../../base/ids.ts';
import { isA } from '../../base/kinds.ts';
import type { RecordContent, StoredRecord } from '../../contracts/queue-store.ts';
import { HIGHEST_PRIORITY, isFinal, type Job, type Value, type ValueName } from '../../model/job.ts';
import { deadlineOf, expiresAt, isQuarantined, isUnsettled } from '../../model/job-rules.ts';
import { type Keys, segment } from './keys.ts';

/** A larger value gets a record of its own, so that a change of state does not rewrite it. */
export const LARGEST_INLINE_VALUE = 1024;
/** Begins the lane of the jobs that have a turn. The first release could not order those, and passes over the lane. */
export const IN_TURNS = '+';
const NONE: readonly string[] = [];

/**
 * A job's head is a JSON array of these fields, which is half the size of an object. The order is part of the
 * stored format, and the SQL views rely on it too, so only ever append.
 */
// biome-ignore format: a table
const HEAD_FIELDS = [
  'namespace', 'id', 'task', 'queue', 'state', 'priority', 'order', 'revision', 'createdAt', 'attempts',
  'startedAt', 'finishedAt', 'lease', 'runAt', 'taskKeep', 'overrides', 'tags', 'parent', 'root', 'failures',
  'interruptions', 'deaths', 'unique', 'debounce', 'group', 'inGroup', 'slots', 'slotsUsed', 'blockedOn', 'cached',
  'run', 'hasInbox', 'parentCall', 'mustNotifyParent', 'retainUntil', 'queuedAt', 'baggage', 'subject', 'via', 'sending',
  'received', 'wasInterrupted', 'delayedAt', 'staleSince', 'turn',
] as const;
const POSITIONS = new Map<string, number>(HEAD_FIELDS.map((name, at) => [name, at]));

/** A field that is missing from the list makes this type, and so `toHead`, fail to compile. */
type StoredJob = Exclude<keyof Job, 'values'> extends (typeof HEAD_FIELDS)[number] ? Job : never;

/** A claim leaves the parsed job on its record, since a store may give the same object back when the job ends. */
export function withJob(record: RecordContent): RecordContent {
  // Unlike an assignment, this does not throw if the store has frozen its records.
  Reflect.set(record, 'job', toJob(record));
  return record;
}

export function toJob({ head, body, job: parsed }: RecordContent & { job?: Job }): Job {
  if (parsed) return parsed;
  const job: Record<string, unknown> = { values: unpack(body as Uint8Array) };
  const fields: unknown[] = JSON.parse(head);
  for (let at = 0; at < fields.length; at++) if (fields[at] !== null) job[HEAD_FIELDS[at] as string] = fields[at];
  return job as unknown as Job;
}

/** It goes by the job's own fields, of which there are few. Looking up the whole list is slower. */
function toHead(job: StoredJob): string {
  const fields: unknown[] = [];
  for (const name in job) {
    const at = POSITIONS.get(name);
    if (at === undefined || job[name as keyof Job] === undefined) continue;
    while (fields.length < at) fields.push(null);
    fields[at] = job[name as keyof Job];
  }
  return JSON.stringify(fields);
}

/** Gives the job's record, and adds to `valueRecords` one for each value that is newly too large to be inline. */
export function toRecord(job: Job, keys: Keys, valueRecords: StoredRecord[]): StoredRecord {
  const values: Record<string, Value> = {};
  for (const name in job.values) {
    const value = job.values[name as ValueName];
    if (value && value.length > LARGEST_INLINE_VALUE && isA(value, 'Uint8Array')) {
      // The revision makes a value's record immutable, so readers can cache it.
      const id = keys.of('value', `${job.order}/${name}/${job.revision}`);
      valueRecords.push({ id, head: '{}', body: value });
      values[name] = [id, value.length];
    } else if (value) {
      values[name] = value;
    }
  }
  const route = routeOf(job);
  return {
    id: keys.job(job.id),
    list: `${keys.of('in', `${job.state}/${route}`)}|${job.order}`,
    work: workKey(job, route, keys),
    head: toHead(job),
    body: packInPlace(values),
  };
}

function workKey(job: Job, route: string, keys: Keys): string | undefined {
  if (job.lease) return `${keys.of('held', job.lease.worker)}|${job.order}`;
  if (isUnsettled(job)) return keys.timed('due', 0, job.order);
  if (job.blockedOn) return `${job.blockedOn}|${sortKeyOf(job)}`;
  switch (job.state) {
    case 'scheduled':
    case 'waiting':
      return job.runAt === undefined ? undefined : keys.timed('due', job.runAt, job.order);
    case 'queued':
      return readyKey(job, keys, route);
    default:
      // If it expired, the jobs that depend on it would run without it.
      return job.inGroup === 'hold' ? undefined : keys.timed('expires', expiresAt(job), job.order);
  }
}

export function routeOf(job: Job): string {
  return `${segment(job.task)}/${segment(job.queue)}`;
}

export function priorityKeyOf(job: Job): string {
  return sortable(HIGHEST_PRIORITY - job.priority, 7);
}

/** Sorts by higher priority, then by age. */
export function sortKeyOf(job: Job): string {
  return priorityKeyOf(job) + job.order;
}

export function readyKey(job: Job, keys: Keys, route = routeOf(job)): string {
  const { via, turn, order } = job;
  if (isQuarantined(job)) return `${keys.ready(via, `${route}/suspect`)}|${sortKeyOf(job)}`;
  if (!turn) return `${keys.ready(via, route)}|${sortKeyOf(job)}`;
  return `${keys.ready(via, IN_TURNS + route)}|${priorityKeyOf(job)}${sortable(turn, 10)}${order}`;
}

/** The ids of the records that hold these values, where they are not inline. */
export function valueRecordIds(values: readonly (Value | undefined)[]): string[] {
  const ids: string[] = [];
  for (const value of values) if (Array.isArray(value)) ids.push(value[0]);
  return ids;
}

/** The ids of the small records by which the job is found: by tag, parent, subject, group, key, deadline and outbox. */
export function pointerIds(job: Job | undefined, keys: Keys): readonly string[] {
  if (
    !job ||
    !(job.tags ?? job.parent ?? job.inGroup ?? job.unique ?? job.debounce ?? job.subject ?? job.via ?? job.overrides)
  )
    return NONE;
  const lanes = job.tags?.map((tag) => keys.of('tag', segment(tag))) ?? [];
  if (job.parent) lanes.push(keys.of('child', segment(job.parent)));
  if (job.subject) lanes.push(keys.of('subject', `${segment(job.subject)}/${job.state}/${routeOf(job)}`));
  if (job.sending?.sentAt && isFinal(job.state)) lanes.push(keys.of('outbox', job.via));
  if (job.mustNotifyParent) lanes.push(keys.of('owed', job.parentCall?.order));
  if (job.inGroup) lanes.push(job.group as string);
  const ids = lanes.map((lane) => `${lane}|${job.order}`);
  if (deadlineOf(job) < Infinity) ids.push(keys.timed('deadline', deadlineOf(job), job.order));
  const key = job.unique ?? job.debounce;
  return key && !isFinal(job.state) ? [...ids, key] : ids;
}
