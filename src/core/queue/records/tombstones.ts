// A job that came from an outbox may be sent again. If it is deleted by hand, a small record keeps it from running twice.

import type { IdsRead } from '../../contracts/queue-store.ts';
import type { Job } from '../../model/job.ts';
import type { Expiring } from './expiry.ts';
import { type Keys, segment } from './keys.ts';
import type { Subplan, Transaction } from './transaction.ts';

export interface Tombstone extends Expiring {
  /** The last round of sending that the server took. */
  readonly round: number;
}

export function tombstonesRead(keys: Keys, ids: readonly string[]): IdsRead {
  return { kind: 'ids', ids: ids.map((id) => keys.of('deleted', segment(id))) };
}

export function* leaveTombstones(tx: Transaction, jobs: readonly Job[]): Subplan {
  const held = jobs.flatMap(({ id, received }) => (received && received.heldUntil > tx.now ? { id, ...received } : []));
  if (held.length === 0) return;
  const read = tombstonesRead(
    tx.keys,
    held.map(({ id }) => id),
  );
  tx.parse((yield* tx.read([read]))[0]);
  for (const [at, { round, heldUntil: until }] of held.entries()) {
    const [id, tombstone]: [string, Tombstone] = [read.ids[at] as string, { round, until }];
    tx.saveRecord(id, tombstone, { work: tx.keys.timed('lapses', until, id) });
  }
}
