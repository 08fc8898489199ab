import { packInPlace, unpack } from '../../base/codec/message-pack.ts';
import { isA } from '../../base/kinds.ts';
import type { RecordContent, StoredRecord } from '../../contracts/queue-store.ts';
import { amend, isFinal, type Job, type Value, type ValueName } from '../../model/job.ts';
import { expiresAt, isQuarantined, isUnsettled } from '../../model/job-rules.ts';
import { type Keys, segment, sortable } from './keys.ts';

/** A larger value gets a record of its own, so that a change of state does not rewrite it. */
const LARGEST_INLINE_VALUE = 1024;
const NONE: readonly string[] = [];
export const HIGHEST_PRIORITY = 2 ** 31 - 1;

/** Jobs that are made from this all have one shape, which keeps the code that reads them fast. */
const BLANK = amend({} as Job, {});

/** A job's head is a JSON array of its fields but `values`, half the size of an object. */
const HEAD_FIELDS = Object.keys(BLANK).slice(1) as (keyof Job)[];

/** A claim leaves the job on its record, since a store may give the same object back when the job ends. */
export type Parsed = RecordContent & { job?: Job };

export function toJob({ head, body, job: parsed }: Parsed): Job {
  if (parsed) return parsed;
  const job = amend(BLANK, { values: unpack(body as Uint8Array) });
  const fields: unknown[] = JSON.parse(head);
  for (let at = 0; at < fields.length; at++)
    if (fields[at] !== null) (job as Record<keyof Job, unknown>)[HEAD_FIELDS[at] as keyof Job] = fields[at];
  return job;
}

/** The ledger saves only what `amend` has made, so its fields are in order. */
function toHead(job: Job): string {
  const fields: unknown[] = [];
  let gap = 0;
  for (const name in job) {
    const field = job[name as keyof Job];
    if (field === undefined) gap++;
    else if (name !== 'values') {
      for (; gap > 0; gap--) fields.push(null);
      fields.push(field);
    }
  }
  return JSON.stringify(fields);
}

/** Gives the job's record, and adds to `spilled` a record for each value that is newly too large for it. */
export function toRecord(job: Job, keys: Keys, valueRecords: StoredRecord[]): StoredRecord {
  const values: Record<string, Value> = {};
  for (const name in job.values) {
    const value = job.values[name as ValueName];
    if (isA(value, 'Uint8Array') && value.length > LARGEST_INLINE_VALUE) {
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
      return keys.timed('expires', expiresAt(job), job.order);
  }
}

function routeOf(job: Job): string {
  return `${segment(job.task)}/${segment(job.queue)}`;
}

/** Sorts by higher priority, then by age. */
function sortKeyOf(job: Job): string {
  return sortable(HIGHEST_PRIORITY - job.priority, 7) + job.order;
}

export function readyKey(job: Job, keys: Keys, route = routeOf(job)): string {
  const lane = keys.ready(job.via, isQuarantined(job) ? `${route}/suspect` : route);
  return `${lane}|${sortKeyOf(job)}`;
}

/** The ids of the records that hold these values, where they are not inline. */
export function valueRecordIds(values: readonly (Value | undefined)[]): string[] {
  const ids: string[] = [];
  for (const value of values) if (Array.isArray(value)) ids.push(value[0]);
  return ids;
}

/** The ids of the small records by which the job is found: by tag, parent, subject, group, key and outbox. */
export function pointerIds(job: Job | undefined, keys: Keys): readonly string[] {
  if (!job || !(job.tags ?? job.parent ?? job.inGroup ?? job.unique ?? job.debounce ?? job.subject ?? job.via))
    return NONE;
  const lanes = job.tags?.map((tag) => keys.of('tag', segment(tag))) ?? [];
  if (job.parent) lanes.push(keys.of('child', segment(job.parent)));
  if (job.subject) lanes.push(keys.of('subject', `${segment(job.subject)}/${job.state}/${routeOf(job)}`));
  if (job.sending?.sentAt && isFinal(job.state)) lanes.push(keys.of('outbox', job.via));
  if (job.mustNotifyParent) lanes.push(keys.of('owed', job.parentCall?.order));
  if (job.inGroup) lanes.push(job.group as string);
  const ids = lanes.map((lane) => `${lane}|${job.order}`);
  const key = job.unique ?? job.debounce;
  return key && !isFinal(job.state) ? [...ids, key] : ids;
}
