import { UsageError } from '../base/errors.ts';
import type { IdsRead, RangeRead } from '../contracts/queue-store.ts';
import { amend, isFinal, type Job, MARK } from '../model/job.ts';
import type { JobRequest } from '../model/job-request.ts';
import { requeue } from '../model/job-rules.ts';
import { packLimitKeys } from './limits/limit-keys.ts';
import { toJob } from './records/job-record.ts';
import { type Keys, segment } from './records/keys.ts';
import { inLane, peekAt } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** The baggage that names who was signed in on a device. Keys and groups of one account never meet another's. */
export const ACCOUNT = 'tidework.account';

/** The id of the request's job, or why there is none. It is not thrown, since that would undo a shared commit. */
export type Enqueued = string | Error;

export function* enqueue(tx: Transaction, requests: readonly JobRequest[], parent?: Job): Subplan<Enqueued[]> {
  const keys = requests.map((request) => keyOf(request, parent, tx.keys));
  const wanted = keys.filter((key) => key !== undefined);
  const groups = requests.map((request, at) => groupOf(request, keys[at], parent, tx.keys));
  const named = requests.filter((request) => request.named).map((request) => request.id);
  // Pointers are read without locks, since workers lock a job before its pointer. If two calls both find none, their
  // inserts collide and one plan runs again.
  const pointersRead: IdsRead[] = wanted.length > 0 ? [{ kind: 'ids', ids: wanted, peek: true }] : [];
  const ofNewTasks = requests.filter(({ task }) => !tx.order.tasks.has(task));
  const answers = yield* tx.read([...pointersRead, ...newestReads(tx.keys, ofNewTasks, groups)]);
  const [pointers = []] = answers.splice(0, pointersRead.length);
  if (tx.order.isAheadOf(tx.now)) answers.push(...(yield* tx.read(newestReads(tx.keys, requests, []))));
  for (const [newest] of answers) if (newest) tx.order.keepAfter(newest.id.split('|')[1] ?? toJob(newest).order);
  for (const { task } of ofNewTasks) tx.order.tasks.add(task);
  const holders = new Map<string | undefined, string>(pointers.map(({ id, head }) => [id, JSON.parse(head)]));
  const debounced = requests.flatMap((request, at) => (request.debounce && holders.get(keys[at])) ?? []);
  if (named.length + debounced.length > 0) yield* tx.load([...named, ...debounced]);

  return requests.map((request, at) => {
    const [key, holder] = [keys[at], holders.get(keys[at])];
    const stored = tx.job(request.id);
    if (stored) return repeatOf(stored, request);
    if (holder && request.unique) return holder;
    const pending = tx.job(holder ?? '');
    if (pending?.debounce && !isFinal(pending.state))
      return tx.save(debounceAgain(pending, request, tx.now), 'enqueued').id;
    if (key) holders.set(key, request.id);
    return tx.save(create(request, key, groups[at], parent, tx), 'enqueued').id;
  });
}

/** For a caller that has the transaction to itself: if one request is refused, none is stored. */
export function* enqueueAll(tx: Transaction, requests: readonly JobRequest[], parent?: Job): Subplan<string[]> {
  return (yield* enqueue(tx, requests, parent)).map((result) => {
    if (typeof result !== 'string') throw result;
    return result;
  });
}

export function repeatOf({ id, task, baggage }: Job, request: JobRequest): Enqueued {
  const [theirs, ours] = [baggage?.[ACCOUNT], request.baggage?.[ACCOUNT]];
  const owner = task !== request.task ? `"${task}"` : theirs && ours && theirs !== ours && 'another account';
  return owner
    ? new UsageError(`Cannot enqueue "${request.task}": the id ${id} is a job of ${owner}. Use another id.`)
    : id;
}

function scoped(name: string, { baggage }: JobRequest, parent: Job | undefined): string {
  const account = (baggage ?? parent?.baggage)?.[ACCOUNT];
  return account ? `${segment(name)}/${segment(account)}` : segment(name);
}

function keyOf(request: JobRequest, parent: Job | undefined, keys: Keys): string | undefined {
  const { task, unique, debounce } = request;
  const key = unique ?? debounce?.key;
  return key && keys.of(unique ? 'unique' : 'debounce', `${segment(task)}/${scoped(key, request, parent)}`);
}

/** The runs of one debounce key form a group, so the calls made during a run wait for it, as one job. */
function groupOf(
  request: JobRequest,
  key: string | undefined,
  parent: Job | undefined,
  keys: Keys,
): string | undefined {
  const name = request.group ? scoped(request.group, request, parent) : request.debounce && key;
  return name && keys.of('gate', `group/${name}`);
}

/**
 * A new job must sort after those that wait, even if the clock has been put back since another process made them.
 * A group's order is a promise, so its newest member is always read. That of a task is read once by each app, and at
 * every call while the clock is behind the jobs' order.
 */
function newestReads(keys: Keys, requests: readonly JobRequest[], groups: (string | undefined)[]): RangeRead[] {
  const lanes = new Set(requests.map(({ task, queue }) => keys.of('in', `queued/${segment(task)}/${segment(queue)}`)));
  const ranges = Array.from(lanes, (lane) => inLane('list', lane));
  for (const group of new Set(groups)) if (group) ranges.push(inLane('id', group));
  return ranges.map((range) => ({ ...peekAt(range, 1), reverse: true }));
}

/** A debounced job that has not started takes the later call's input, and waits again. */
function debounceAgain(job: Job, request: JobRequest, now: number): Job {
  const runAt = Math.min(now + (request.in ?? 0), job.createdAt + (request.debounce?.maxWait ?? Infinity));
  return requeue(amend(job, { values: valuesOf(request) }), runAt, now);
}

export function valuesOf(request: JobRequest): Job['values'] {
  const { input, validated, meta, onFailure } = request;
  return { input, validated: validated && MARK, meta, onFailure, limitKeys: packLimitKeys(request) };
}

function create(
  request: JobRequest,
  key: string | undefined,
  group: string | undefined,
  parent: Job | undefined,
  tx: Transaction,
): Job {
  const { now, keys } = tx;
  const job: Job = {
    namespace: keys.namespace,
    id: request.id,
    task: request.task,
    queue: request.queue,
    state: 'queued',
    priority: request.priority,
    order: tx.order.next(now),
    revision: 0,
    createdAt: now,
    tags: request.tags,
    parent: parent?.id,
    root: parent?.root ?? parent?.id,
    overrides: parent?.overrides?.cache ? { ...request.overrides, cache: 'refresh' } : request.overrides,
    taskKeep: request.taskKeep,
    attempts: [],
    baggage: request.baggage ?? parent?.baggage,
    subject: request.subject ?? parent?.subject,
    via: request.via,
    values: valuesOf(request),
  };
  for (const route of tx.routers) if (!job.via) Object.assign(job, route(job, request, parent));
  if (key) Object.assign(job, request.unique ? { unique: key } : { debounce: key });
  if (group) Object.assign(job, { group, inGroup: true });
  const runAt = request.at ?? now + (request.in ?? 0);
  return runAt > now || (runAt < now && request.overrides?.expires)
    ? amend(requeue(job, runAt, now), { delayedAt: request.in && now })
    : job;
}
