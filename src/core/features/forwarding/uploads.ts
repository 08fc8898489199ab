// The parts of large inputs, which a server keeps until their jobs come. These records are part of the stored format.

import { sortable } from '../../base/ids.ts';
import { DAY } from '../../base/options/duration.ts';
import type { RecordContent } from '../../contracts/queue-store.ts';
import { type Expiring, removeRecords } from '../../queue/records/expiry.ts';
import { segment } from '../../queue/records/keys.ts';
import { inLane, peekAt } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

const LIFETIME = DAY;
/** An upload that has had no part for this long gives way to a new one, if its owner has no room for both. */
const ABANDONED_AFTER = 600_000;
const MOST_UPLOADS = 100;

/** A sender's name for an upload. `key` differs whenever the bytes do. */
export interface UploadName {
  readonly job: string;
  readonly key: string;
}

export interface Upload extends UploadName, Expiring {
  /** Names its parts, so that those of an upload that has expired are never taken for a later one's. */
  readonly series: string;
  readonly size: number;
  readonly received: number;
  readonly touchedAt: number;
}

interface Part extends UploadName {
  /** Of the whole. */
  readonly size: number;
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** One record lists all of an owner's uploads. Locking it keeps them within their quota, over all servers. */
const listId = ({ keys }: Transaction, owner: string): string => keys.of('uploads', segment(owner));

function* loadUploads(tx: Transaction, owner: string): Subplan<Upload[]> {
  const stored = yield* tx.loadRecord<{ uploads: Upload[] }>(listId(tx, owner));
  return stored?.uploads.filter(({ until }) => until > tx.now) ?? [];
}

function saveUploads(tx: Transaction, owner: string, uploads: readonly Upload[]): void {
  const [id, until] = [listId(tx, owner), Math.max(...uploads.map((upload) => upload.until))];
  if (uploads.length > 0) tx.saveRecord(id, { uploads, until }, { work: tx.keys.timed('lapses', until, id) });
  else tx.removeRecord(id);
}

export function* findUpload(tx: Transaction, owner: string, { job, key }: UploadName): Subplan<Upload | undefined> {
  return (yield* loadUploads(tx, owner)).find((upload) => upload.job === job && upload.key === key);
}

/**
 * Stores the part if it is the next one, and gives how many bytes there are then. Gives undefined if the owner has no
 * room. An upload counts at its whole size from the start, so that any which begins can also end.
 */
export function* addPart(tx: Transaction, owner: string, part: Part, mostBytes: number): Subplan<number | undefined> {
  const { job, key, size, offset, bytes } = part;
  const all = yield* loadUploads(tx, owner);
  const known = all.find((upload) => upload.job === job && upload.key === key && upload.size === size);
  if (offset !== (known?.received ?? 0) || bytes.length === 0) return known?.received ?? 0;

  const others = all.filter((upload) => upload !== known).sort((a, b) => b.touchedAt - a.touchedAt);
  const isFull = (): boolean =>
    others.length >= MOST_UPLOADS || others.reduce((sum, upload) => sum + upload.size, size) > mostBytes;
  const abandoned: Upload[] = [];
  while (!known && isFull()) {
    const oldest = others.pop();
    if (!oldest || Math.abs(tx.now - oldest.touchedAt) < ABANDONED_AFTER) return undefined;
    abandoned.push(oldest);
  }
  for (const upload of abandoned) removeRecords(tx, yield* partsOf(tx, upload));

  const { series = tx.order.next(tx.now), until = tx.now + LIFETIME } = known ?? {};
  // The bytes have a record of their own, so that the cleaner need not read them in order to delete them.
  const [id, bytesId] = (['part', 'bytes'] as const).map(
    (kind) => `${tx.keys.of(kind, series)}|${sortable(offset, 9)}`,
  ) as [string, string];
  tx.saveRecord(id, { until, with: bytesId } satisfies Expiring, { work: tx.keys.timed('lapses', until, id) });
  tx.saveRecord(bytesId, 0, { body: bytes });
  const received = offset + bytes.length;
  saveUploads(tx, owner, [...others, { job, key, series, size, received, until, touchedAt: tx.now }]);
  return received;
}

function* partsOf(tx: Transaction, { series }: Upload): Subplan<RecordContent[]> {
  return (yield* tx.read([peekAt(inLane('id', tx.keys.of('part', series)))]))[0];
}

/** The ids of the records that hold the upload's bytes, in order. */
export function* bytesIdsOf(tx: Transaction, upload: Upload): Subplan<string[]> {
  return tx.parse<Required<Expiring>>(yield* partsOf(tx, upload)).map((part) => part.with);
}

/** For jobs that have come, or that never will. */
export function* dropUploads(tx: Transaction, owner: string, jobs: readonly string[]): Subplan {
  const all = yield* loadUploads(tx, owner);
  const dropped = all.filter(({ job }) => jobs.includes(job));
  for (const upload of dropped) removeRecords(tx, yield* partsOf(tx, upload));
  if (dropped.length > 0)
    saveUploads(
      tx,
      owner,
      all.filter((upload) => !dropped.includes(upload)),
    );
}
