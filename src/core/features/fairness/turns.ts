// The stored counts by which turns are given. A key's job gets the turn after that key's last, and a key that has none
// waiting gets the present one. So a key that has been quiet saves up nothing.

import { DAY } from '../../base/options/duration.ts';
import { amend, type Job } from '../../model/job.ts';
import type { Expiring } from '../../queue/records/expiry.ts';
import { IN_TURNS, priorityKeyOf, routeOf } from '../../queue/records/job-record.ts';
import { segment } from '../../queue/records/keys.ts';
import { peekAt, within } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

/** Keys share records, so that a batch of many keys writes few, and a lone job a small one. */
const BUCKETS = 128;
/** Counts that nobody has added to for this long are deleted. A key whose jobs still wait then gains a little. */
const KEPT = 7 * DAY;

/** Of one task and queue. It is also the lock of its buckets. */
interface Route extends Expiring {
  /** The highest turn that has been given. */
  readonly top: number;
}

interface Bucket extends Expiring {
  /** The last turn of each key that may have a job waiting. */
  readonly lasts: readonly [key: string, turn: number][];
}

function bucketOf(key: string): number {
  let hash = 0;
  for (let at = 0; at < key.length; at++) hash = (Math.imul(hash, 31) + key.charCodeAt(at)) >>> 0;
  return hash % BUCKETS;
}

export class Turns {
  readonly #tx: Transaction;
  readonly #via: string | undefined;
  /** By the id of the route's record. */
  readonly #tops = new Map<string, number>();

  private constructor(tx: Transaction, via: string | undefined) {
    this.#tx = tx;
    this.#via = via;
  }

  /** Workers give the turns of a route one after another, so that each key's jobs stay in order. */
  static *lock(tx: Transaction, via: string | undefined, routes: readonly string[]): Subplan<Turns> {
    const turns = new Turns(tx, via);
    const [records] = yield* tx.read([{ kind: 'ids', ids: [...new Set(routes)].map((route) => turns.#idOf(route)) }]);
    for (const [at, { top }] of tx.parse<Route>(records).entries()) turns.#tops.set(records[at]?.id as string, top);
    return turns;
  }

  /** The jobs must be oldest first. */
  *give(keyed: readonly (readonly [job: Job, key: string])[]): Subplan {
    const tx = this.#tx;
    // Each priority of a route takes its own turns.
    const entries = keyed.map(([job, text]) => {
      const [route, priority, key] = [routeOf(job), priorityKeyOf(job), segment(text)];
      const line = `${tx.keys.ready(this.#via, IN_TURNS + route)}|${priority}`;
      return { job, key, line, route: this.#idOf(route), bucket: `${this.#idOf(route)}/${priority}/${bucketOf(key)}` };
    });
    const lines = [...new Map(entries.map(({ line, route }) => [line, route]))];
    const [records, ...firsts] = yield* tx.read([
      { kind: 'ids', ids: [...new Set(entries.map(({ bucket }) => bucket))] },
      ...lines.map(([line]) => peekAt(within('work', line), 1)),
    ]);
    const present = new Map(
      lines.map(([line, route], at) => [line, tx.peek(firsts[at] ?? [])[0]?.turn ?? (this.#tops.get(route) ?? 0) + 1]),
    );
    const stored = new Map(tx.parse<Bucket>(records).map(({ lasts }, at) => [records[at]?.id, lasts]));

    const buckets = new Map<string, Map<string, number>>();
    for (const { job, key, line, route, bucket } of entries) {
      const now = present.get(line) as number;
      const lasts = buckets.get(bucket) ?? new Map(stored.get(bucket)?.filter(([, turn]) => turn >= now));
      const turn = (lasts.get(key) ?? now - 1) + 1;
      buckets.set(bucket, lasts.set(key, turn));
      this.#tops.set(route, Math.max(turn, this.#tops.get(route) ?? 0));
      tx.save(amend(job, { turn }));
    }
    for (const [id, lasts] of buckets) this.#save(id, { lasts: [...lasts] });
    for (const id of new Set(entries.map(({ route }) => route))) this.#save(id, { top: this.#tops.get(id) });
  }

  #idOf(route: string): string {
    return this.#tx.keys.of('turns', `${this.#via ?? ''}/${route}`);
  }

  #save(id: string, content: object): void {
    // The time is rounded, so that most writes leave the index as it is.
    const until = Math.ceil(this.#tx.now / DAY) * DAY + KEPT;
    this.#tx.saveRecord(id, { ...content, until }, { work: this.#tx.keys.timed('lapses', until, id) });
  }
}
