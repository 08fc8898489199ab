import { createHash } from 'node:crypto';
import { randomText } from '../../core/base/ids.ts';
import { Alarm } from '../../core/base/time/alarm.ts';
import { monotonicNow } from '../../core/base/time/real-time.ts';
import type { Change, Notice } from '../../core/contracts/queue-store.ts';
import { Watchers } from '../../core/queue/stores/store-kit.ts';
import type { Connections } from './connections.ts';
import { Listener } from './listener.ts';
import { identifier, literal, type Queryable, query } from './statements.ts';

/** Milliseconds between polls: while NOTIFY reports changes, and without NOTIFY, as behind a pooler. */
const POLL_INTERVAL = { listening: 1000, polling: 100 };
const KEPT_SECONDS = 30;
const PRUNE_INTERVAL = 10_000;
/** The payload of a NOTIFY must be under 8,000 bytes. */
const MOST_CARRIED_BYTES = 7900;

/** The notices of one commit, which came in its NOTIFY. */
interface Carried {
  readonly xid: string;
  readonly notices: readonly Notice[];
}

/**
 * Passes notices between connections in a table, so they have no limit on their size and arrive through PgBouncer too.
 * NOTIFY says that there are some, and carries a copy of those that fit, which spares each watcher a read.
 */
export class ChangeFeed {
  readonly #sender = randomText(12);
  readonly #table: string;
  readonly #channel: string;
  readonly #alarm = new Alarm();
  readonly #watchers = new Watchers((active) => this.#setActive(active));
  #listener: Listener | undefined;
  /** The snapshot of the last poll, or before the first poll the time when watching began. */
  #seen: string | number = 0;
  /** The commits since the last poll whose notices have been told, which the next poll leaves out. */
  #told: string[] = [];
  /** While a poll is due or under way, these wait for it, so that they are told once and in order. */
  #waiting: Carried[] | undefined;
  #pollsWanted = 0;
  #pruneAt = 0;

  constructor(schema: string) {
    this.#table = `${identifier(schema)}.changes`;
    this.#channel = `tidework_${createHash('sha256').update(schema).digest('hex').slice(0, 24)}`;
  }

  start(connections: Connections): void {
    this.#listener = new Listener(connections, this.#channel, (payload) => this.#onNotify(payload));
    void this.#follow(connections, this.#listener);
  }

  stop(): void {
    this.#listener?.stop();
    this.#listener = undefined;
    this.#setActive(false);
  }

  watch(listener: (change: Change) => void): () => void {
    return this.#watchers.add(listener);
  }

  tell(notices: readonly Notice[]): void {
    this.#watchers.tell({ notices });
  }

  /**
   * The statement that announces a commit if `condition` holds, and also evaluates `expression`.
   * The feed skips this store's `own` commits, so call `tell` for those.
   */
  announcement(
    notices: readonly Notice[],
    own: boolean,
    values: unknown[],
    condition: string,
    expression = 'NULL',
  ): string {
    if (notices.length === 0) return `SELECT ${expression}`;
    const json = JSON.stringify(notices);
    const row = `SELECT ${literal(own ? this.#sender : '')}, $${values.push(json)}::text WHERE ${condition}`;
    // A transaction of the caller's may announce several times, so its id would not name one row.
    const fits = own && Buffer.byteLength(json) <= MOST_CARRIED_BYTES;
    const payload = fits ? "concat_ws(' ', sender, xid, notices)" : 'sender';
    return `INSERT INTO ${this.#table} ${row} RETURNING pg_notify('${this.#channel}', ${payload}), ${expression}`;
  }

  /** A statement that deletes old notices, when it is time to. */
  pruning(): string[] {
    if (monotonicNow() < this.#pruneAt) return [];
    this.#pruneAt = monotonicNow() + PRUNE_INTERVAL;
    const old = `SELECT ctid FROM ${this.#table} WHERE at < now() - interval '${KEPT_SECONDS} s' FOR UPDATE SKIP LOCKED`;
    return [`DELETE FROM ${this.#table} WHERE ctid = ANY (ARRAY(${old}))`];
  }

  #setActive(active: boolean): void {
    if (active) this.#seen = monotonicNow();
    this.#alarm.clear();
    this.#pollSoon();
  }

  #pollSoon(): void {
    this.#waiting ??= [];
    this.#pollsWanted++;
    this.#alarm.ring();
  }

  #onNotify(payload: string | undefined): void {
    if (!this.#watchers.active || payload?.startsWith(this.#sender)) return;
    const carried = carriedBy(payload);
    if (!carried) this.#pollSoon();
    else if (this.#waiting) this.#waiting.push(carried);
    else this.#tellCarried(carried);
  }

  #tellCarried({ xid, notices }: Carried): void {
    if (typeof this.#seen === 'number' || isVisible(BigInt(xid), this.#seen)) return;
    this.#told.push(xid);
    this.tell(notices);
  }

  async #follow(connections: Connections, listener: Listener): Promise<void> {
    for (; this.#listener === listener; await this.#alarm.wait()) {
      if (!this.#watchers.active) continue;
      listener.ensure();
      const wanted = this.#pollsWanted;
      this.#waiting ??= [];
      try {
        await connections.use((client) => this.#poll(client));
        if (wanted === this.#pollsWanted) this.#tellWaiting();
      } catch {
        // The next poll tries again and finds these too. The watchers' own reads report a lasting fault.
      }
      this.#waiting &&= [];
      if (this.#listener !== listener) return;
      if (this.#watchers.active) this.#alarm.ringIn(POLL_INTERVAL[listener.listening ? 'listening' : 'polling']);
    }
  }

  #tellWaiting(): void {
    const waiting = this.#waiting ?? [];
    this.#waiting = undefined;
    for (const carried of waiting) this.#tellCarried(carried);
  }

  /** Transactions do not commit in id order, so this asks for all that the last snapshot could not see. */
  async #poll(client: Queryable): Promise<void> {
    const seen = this.#seen;
    const [unseen, since] =
      typeof seen === 'string'
        ? ['(xid >= pg_snapshot_xmax($2) OR xid = ANY (ARRAY(SELECT pg_snapshot_xip($2))))', seen]
        : ['at >= to_timestamp($2)', await serverTimeAt(client, seen)];
    const untold = `sender <> $1 AND ${unseen} AND xid NOT IN (SELECT unnest($3::xid8[]))`;
    const notices = `SELECT string_agg(notices, ',' ORDER BY at) FROM ${this.#table} WHERE ${untold}`;
    const [rows] = await query(client, `SELECT pg_current_snapshot(), (${notices})`, [this.#sender, since, this.#told]);
    const [snapshot, commits] = rows?.[0] ?? [];
    if (this.#seen !== seen) return;
    this.#seen = snapshot as string;
    this.#told = [];
    // A commit that was under way when watching began has been missed.
    if (typeof seen === 'number') this.#watchers.tell({});
    this.tell(JSON.parse(`[${commits ?? ''}]`).flat());
  }
}

/** The server's epoch seconds at a past moment of this process. It errs towards too early. */
async function serverTimeAt(client: Queryable, moment: number): Promise<number> {
  const [rows] = await query(client, 'SELECT extract(epoch FROM clock_timestamp())');
  return Number(rows?.[0]?.[0]) - (monotonicNow() - moment) / 1000;
}

/** Undefined if the payload only says that there is something to read. */
function carriedBy(payload = ''): Carried | undefined {
  const [, xid, json] = /^\S+ (\d{1,19}) (.*)$/s.exec(payload) ?? [];
  try {
    const notices = JSON.parse(json as string);
    return notices.every(Array.isArray) ? { xid: xid as string, notices } : undefined;
  } catch {
    return undefined;
  }
}

/** Whether a transaction had ended in a snapshot, which is written `xmin:xmax:running,running`. */
function isVisible(xid: bigint, snapshot: string): boolean {
  const [, xmax, running] = snapshot.split(':') as [string, string, string];
  return xid < BigInt(xmax) && !running.split(',').includes(String(xid));
}
