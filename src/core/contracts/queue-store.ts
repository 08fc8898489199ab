/**
 * The orders in which records can be read: by `id`, or by one of two sparse indexes.
 * Ids and keys are printable ASCII of at most 2,000 characters, and compare byte by byte.
 */
export type IndexName = 'id' | 'list' | 'work';

/** What a read gives back. A store never looks inside `head` or `body`. */
export interface RecordContent {
  readonly id: string;
  /** JSON text. */
  readonly head: string;
  /** It may be a view of a larger buffer. */
  readonly body?: Uint8Array | undefined;
}

/** A record is absent from an index for which it has no key. No two records share a key. */
export interface StoredRecord extends RecordContent {
  readonly list?: string | undefined;
  readonly work?: string | undefined;
}

/** The keys from `from`, inclusive, up to `to`, exclusive. */
export interface KeyRange {
  readonly index: IndexName;
  readonly from: string;
  readonly to: string;
}

/** Gives the records that exist, in any order. In a transaction it locks them, waiting for other holders. */
export interface IdsRead {
  readonly kind: 'ids';
  readonly ids: readonly string[];
  /** Takes no locks. */
  readonly peek?: boolean;
  /**
   * For one record that the plan does not change. A store may lock only these named parts of it, so that plans which name
   * different parts do not wait for each other. They still exclude a plan that locks the whole record.
   */
  readonly parts?: readonly string[] | undefined;
  /** Rather than wait for a part, the store may name it in the reply's `busy`. */
  readonly skipBusy?: boolean | undefined;
  /**
   * Reads that the plan will probably ask for later. A store may make them, in order, at the end of this batch,
   * and answer the later reads from them, which saves a round trip.
   */
  readonly ahead?: readonly (IdsRead | RangeRead)[] | undefined;
}

/** Gives records in key order. In a transaction it locks them, and may skip those that others hold. */
export interface RangeRead extends KeyRange {
  readonly kind: 'range';
  readonly limit: number;
  readonly reverse?: boolean;
  /** Takes no locks, and skips nothing. */
  readonly peek?: boolean;
  /** With `peek`: a store may stop early, once the bodies that it gives add up to this many bytes. */
  readonly bytes?: number | undefined;
}

/** Gives the number of keys in the range. */
export interface CountRead extends KeyRange {
  readonly kind: 'count';
}

/**
 * Gives the distinct lanes in the range, which cuts through none, in key order. A key's lane is the text before its `|`.
 * It should cost one seek per lane: after lane `x`, the next key is the first at or past `x}`.
 */
export interface LanesRead extends KeyRange {
  readonly kind: 'lanes';
}

export type Read = IdsRead | RangeRead | CountRead | LanesRead;

export type Answer<R extends Read = Read> = R extends CountRead
  ? number
  : R extends LanesRead
    ? string[]
    : RecordContent[];

export interface Reply {
  /** The store's clock, in epoch milliseconds. Leases and due times trust no other. */
  readonly now: number;
  /** One for each read, in order. */
  readonly answers: readonly Answer[];
  /** The parts that a read with `skipBusy` did not lock. */
  readonly busy?: readonly string[] | undefined;
}

/** A message to every watcher of the store. One may name thousands of jobs. */
export type Notice = readonly string[];

/**
 * The writes of one transaction. An id appears in at most one of the three lists.
 * A plan reads a record that has a `list` key before it updates or deletes it.
 */
export interface Commit<T = unknown> {
  /** New records. If a competing transaction inserts one of the ids first, the plan runs again. */
  readonly insert: readonly StoredRecord[];
  /** Whole replacements for records that exist. */
  readonly update: readonly StoredRecord[];
  readonly delete: readonly string[];
  readonly notices: readonly Notice[];
  readonly result: T;
}

/**
 * One atomic operation: it yields batches of reads and returns one batch of writes.
 * It cannot await and has no side effects, so it fits any database's transaction and may be run again.
 * Each read sees all that was committed before the reads ahead of it, in its batch too, got their locks.
 */
export type Plan<T> = () => Generator<readonly Read[], Commit<T>, Reply>;

/** Without `notices`, it means that something may have changed and the store cannot say what. */
export interface Change {
  readonly notices?: readonly Notice[];
}

/** Lets a store tell that a worker is gone without waiting out its lease, as Web Locks do for tabs. */
export interface Presence {
  /** Marks the worker as present until the returned function is called, or the worker dies. */
  hold(worker: string): Promise<() => void>;
  /** `left` is an orderly end, such as a reload. `died` is any other. */
  check(worker: string): Promise<'present' | 'left' | 'died'>;
  /** Resolves when the worker is no longer present, or `signal` aborts. */
  departure(worker: string, signal: AbortSignal): Promise<void>;
  /** Whether a worker that is present gives a sign of life within this time. One in a frozen tab does not. */
  responds?(worker: string, ms: number): Promise<boolean>;
}

/** What a caller may ask of a store on a server. A store is free to ignore all of it. */
export interface TransactOptions {
  /** A lease is about to lapse. The store's connections may be busy or silent, so it should use a new one. */
  readonly urgent?: boolean | undefined;
  /** Rather than wait for an open transaction that has inserted one of its ids, it rejects with the code `STORE_BUSY`. */
  readonly noWait?: boolean | undefined;
  /**
   * The plan reads little but what is absent, or what this connection wrote last. A store may run it on such guesses,
   * and commit only if they hold.
   */
  readonly optimistic?: boolean | undefined;
}

/** Transactions over indexed records, and a change feed. A store knows nothing about jobs. */
export interface QueueStore {
  /** Creates or migrates the storage. Refuses a newer format without touching it. Opening twice is harmless. */
  open(): Promise<void>;
  /**
   * Runs the plan atomically, and resolves once its writes are durable. If the plan throws, nothing is written.
   * A failure after the plan has returned is taken to leave the commit in doubt, unless its `inDoubt` is false.
   */
  transact<T>(plan: Plan<T>, options?: TransactOptions): Promise<T>;
  /** Answers all the reads from one moment, taking no locks. */
  read(reads: readonly Read[]): Promise<Reply>;
  /** Reports commits, this connection's included. Those of other connections are hints, and may be lost. */
  watch(listener: (change: Change) => void): () => void;
  /** Closing twice is harmless, and a closed store can be opened again. */
  close(): Promise<void>;
  /**
   * Runs a plan that only inserts inside a transaction of the caller's, which decides whether it commits.
   * It takes no locks on what it reads, and a competing insert must not abort that transaction.
   */
  transactIn?<T>(transaction: unknown, plan: Plan<T>): Promise<T>;
  /** Transactions that lock different records run at once, so a worker may have several under way. */
  readonly concurrent?: boolean | undefined;
  /** The same text for every connection to the same storage, such as a file's path. It holds no password. */
  readonly location?: string | undefined;
  readonly presence?: Presence | undefined;
  /**
   * For a store whose `watch` misses no commit, and no step of its clock: how many milliseconds may pass between two
   * reads that nothing has called for. By default a second.
   */
  readonly pollInterval?: number | undefined;
}
