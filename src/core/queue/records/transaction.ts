import { JobNotFoundError } from '../../base/errors.ts';
import type { JobEventType } from '../../contracts/job-event.ts';
import type { Answer, Commit, Read, RecordContent, Reply, StoredRecord } from '../../contracts/queue-store.ts';
import { amend, type Job, sizeOf, type Value } from '../../model/job.ts';
import type { JobRequest } from '../../model/job-request.ts';
import { pointerIds, toJob, toRecord, valueRecordIds } from './job-record.ts';
import type { Keys } from './keys.ts';
import { addEvent, type Topic } from './notices.ts';
import type { Order } from './order.ts';
import { countWithin } from './ranges.ts';

/** Part of a plan. Subplans call each other with `yield*`. */
export type Subplan<T = void> = Generator<readonly Read[], T, Reply>;

type Answers<Reads extends readonly Read[]> = { -readonly [Index in keyof Reads]: Answer<Reads[Index]> };

/** The bytes of a value, given the records that `Transaction.values` read. */
export type ValueReader = (value: Value | undefined) => Uint8Array | undefined;

/**
 * One run of a plan. It turns records into jobs and back, and gathers the writes, so that rules
 * can be combined in one transaction and each sees what the others changed.
 */
export class Transaction {
  readonly keys: Keys;
  readonly order: Order;
  readonly routers: Iterable<Router>;
  /** The store's clock at the latest read, and so after any wait for a lock. */
  now = -Infinity;
  /** The parts that reads with `skipBusy` could not lock. */
  readonly busy = new Set<string>();
  readonly #storedJobs = new Map<string, Job>();
  /** Undefined marks a deletion. */
  readonly #changedJobs = new Map<string, Job | undefined>();
  readonly #storedRecords = new Map<string, RecordContent>();
  readonly #changedRecords = new Map<string, StoredRecord | undefined>();
  readonly #notices: string[][] = [];

  constructor(keys: Keys, order: Order, routers: Iterable<Router>) {
    this.keys = keys;
    this.routers = routers;
    this.order = order;
  }

  *read<const Reads extends readonly Read[]>(reads: Reads): Subplan<Answers<Reads>> {
    const { now, answers, busy = [] } = yield reads;
    for (const part of busy) this.busy.add(part);
    this.now = Math.max(this.now, now);
    return answers as Answers<Reads>;
  }

  jobsRead(ids: readonly string[]): Read & { kind: 'ids' } {
    return { kind: 'ids', ids: ids.map((id) => this.keys.job(id)) };
  }

  /** Reads and locks jobs. It gives those that exist, and so does `job()` from then on. */
  *load(ids: readonly string[]): Subplan<Job[]> {
    const [records] = yield* this.read([this.jobsRead(ids)]);
    // An earlier peek may have seen a job that has gone since.
    for (const id of ids) if (!this.#changedJobs.has(id)) this.#storedJobs.delete(id);
    this.jobs(records);
    return [...new Set(ids)].flatMap((id) => this.job(id) ?? []);
  }

  /** Reads and locks a job that must exist. */
  *loadOne(id: string): Subplan<Job> {
    const [job] = yield* this.load([id]);
    if (!job) throw new JobNotFoundError(id);
    return job;
  }

  /** The jobs in these records, as they stand in this transaction. */
  jobs(records: readonly RecordContent[]): Job[] {
    const jobs: Job[] = [];
    for (const record of records) {
      const stored = toJob(record);
      if (!this.#changedJobs.has(stored.id)) this.#storedJobs.set(stored.id, stored);
      const job = this.job(stored.id);
      if (job) jobs.push(job);
    }
    return jobs;
  }

  /** The same for records that were read without locks, which must not replace what was read with them. */
  peek(records: readonly RecordContent[]): Job[] {
    return records.map(toJob).map((job) => this.#changedJobs.get(job.id) ?? job);
  }

  job(id: string): Job | undefined {
    return this.#changedJobs.has(id) ? this.#changedJobs.get(id) : this.#storedJobs.get(id);
  }

  hasChanged(id: string): boolean {
    return this.#changedJobs.has(id);
  }

  changedJobs(): Job[] {
    return [...this.#changedJobs.values()].filter((job) => job !== undefined);
  }

  /** Reads those of the values that are stored apart from their jobs. */
  *values(values: readonly (Value | undefined)[]): Subplan<ValueReader> {
    const bodies = new Map<string, Uint8Array | undefined>();
    const apart = values.filter((value) => Array.isArray(value));
    while (apart.length > 0) {
      const ids = valueRecordIds(apart.splice(0, countWithin(apart, sizeOf)));
      const [records] = yield* this.read([{ kind: 'ids', ids, peek: true }]);
      for (const { id, body } of records) bodies.set(id, body);
    }
    return (value) => (Array.isArray(value) ? bodies.get(value[0]) : (value as Uint8Array | undefined));
  }

  save(changed: Job, event?: JobEventType): Job {
    const job = amend(changed, { revision: changed.revision + 1 });
    this.#changedJobs.set(job.id, job);
    if (event) addEvent(this.#notices, event, job);
    return job;
  }

  remove(job: Job): void {
    this.#changedJobs.set(job.id, undefined);
    addEvent(this.#notices, 'removed', job);
  }

  /** Gives the JSON of records that are not jobs, and notes that they exist. */
  parse<T>(records: readonly RecordContent[]): T[] {
    for (const record of records) this.#storedRecords.set(record.id, record);
    return records.map((record) => JSON.parse(record.head));
  }

  /** Reads and locks one record that is not a job. */
  *loadRecord<T>(id: string): Subplan<T | undefined> {
    const [records] = yield* this.read([{ kind: 'ids', ids: [id] }]);
    return this.parse<T>(records)[0];
  }

  hasRecord(id: string): boolean {
    return this.#storedRecords.has(id);
  }

  /** Read the record first, unless its id is new, so that the commit knows whether to insert or update it. */
  saveRecord(id: string, content: unknown, more?: Pick<StoredRecord, 'work' | 'body'>): void {
    this.#changedRecords.set(id, { id, head: JSON.stringify(content), ...more });
  }

  removeRecord(id: string): void {
    this.#changedRecords.set(id, undefined);
  }

  announce(topic: Topic): void {
    this.#notices.push([this.keys.namespace, topic]);
  }

  commit<T>(result: T): Commit<T> {
    const insert: StoredRecord[] = [];
    const update: StoredRecord[] = [];
    const remove: string[] = [];
    for (const [id, job] of this.#changedJobs) {
      const stored = this.#storedJobs.get(id);
      if (job) (stored ? update : insert).push(toRecord(job, this.keys, insert));
      if (stored) for (const dropped of droppedValueIds(stored, job)) remove.push(dropped);
      if (stored && !job) remove.push(this.keys.job(id));
      // The snapshots of the group's other jobs change with this, although their records do not.
      if ((stored?.inGroup === 'hold') !== (job?.inGroup === 'hold')) this.announce('holds');
      const before = pointerIds(stored, this.keys);
      const after = pointerIds(job, this.keys);
      for (const pointer of before) if (!after.includes(pointer)) remove.push(pointer);
      for (const pointer of after)
        if (!before.includes(pointer)) insert.push({ id: pointer, head: JSON.stringify(id) });
    }
    for (const [id, record] of this.#changedRecords) {
      if (record) (this.#storedRecords.has(id) ? update : insert).push(record);
      else remove.push(id);
    }
    return { insert, update, delete: remove, notices: this.#notices, result };
  }
}

function droppedValueIds(before: Job, after: Job | undefined): string[] {
  const ids = before.values === after?.values ? [] : valueRecordIds(Object.values(before.values));
  const kept = ids.length > 0 && after ? valueRecordIds(Object.values(after.values)) : [];
  return ids.filter((id) => !kept.includes(id));
}

/** Called for each new job. It gives the fields, such as `via`, that send the job to other than ordinary workers. */
export type Router = (
  job: Job,
  request: Pick<JobRequest, 'group'>,
  parent: Job | undefined,
) => Partial<Job> | undefined;
