// What a forwarded job leaves behind when it is deleted by hand. On its server, a tombstone keeps it from running twice
// if it is sent again. In its outbox, a note that holds none of its values lets the server be told of its end.

import type { IdsRead, RangeRead } from '../../contracts/queue-store.ts';
import { FORWARD_RETENTION } from '../../model/fields/forwarding.ts';
import type { Job } from '../../model/job.ts';
import type { Expiring } from './expiry.ts';
import { type Keys, segment } from './keys.ts';
import { firstOf, inLane } from './ranges.ts';
import type { Subplan, Transaction } from './transaction.ts';

export interface Tombstone extends Expiring {
  /** The last round of sending that the server took. */
  readonly round: number;
}

export function tombstonesRead(keys: Keys, ids: readonly string[]): IdsRead {
  return { kind: 'ids', ids: ids.map((id) => keys.of('deleted', segment(id))) };
}

/** What an outbox tells its server of a job that has ended. */
export interface Acknowledgement {
  readonly id: string;
  readonly task: string;
  readonly round: number;
  readonly cancelled: boolean;
}

export function acknowledgementOf({ id, task, state, sending }: Job): Acknowledgement {
  return { id, task, round: sending?.round ?? 0, cancelled: state === 'cancelled' };
}

export function untoldRead(keys: Keys, via: string, limit: number): RangeRead {
  return firstOf(inLane('id', keys.of('untold', via)), limit);
}

export function* leaveTombstones(tx: Transaction, jobs: readonly Job[]): Subplan {
  for (const job of jobs.filter(({ sending }) => sending?.sentAt)) {
    const [id, until] = [`${tx.keys.of('untold', job.via)}|${job.order}`, tx.now + FORWARD_RETENTION];
    tx.saveRecord(id, { job: acknowledgementOf(job), until }, { work: tx.keys.timed('lapses', until, id) });
  }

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
