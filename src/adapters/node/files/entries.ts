// The entries of a log, in MessagePack. They are the stored format.
import type { Notice, StoredRecord } from '../../../core/contracts/queue-store.ts';
import type { Position } from './frames.ts';

export const FORMAT_VERSION = 1;

/** The first entry of every log. It is followed by `snapshot` entries that hold what earlier logs left. */
export interface LogStart {
  readonly format: number;
  readonly snapshot: number;
}

export type Row = [id: string, head: string, body: Uint8Array | null, list: string | null, work: string | null];

export interface Changes {
  readonly put: readonly Row[];
  readonly delete: readonly string[];
  readonly notices: readonly Notice[];
}

/** The last valid entry of a log. The store continues in the log `next`, whose snapshot ends at `from`. */
export interface Seal {
  readonly format: number;
  readonly next: string;
  readonly from: Position;
}

export type Entry = LogStart | Changes | Seal;

export function toRow({ id, head, body, list, work }: StoredRecord): Row {
  return [id, head, body ?? null, list ?? null, work ?? null];
}

export function fromRow([id, head, body, list, work]: Row): StoredRecord {
  return { id, list: list ?? undefined, work: work ?? undefined, head, body: body ?? undefined };
}

/** About the bytes that the record takes in a log. */
export function sizeOf(record: StoredRecord | undefined): number {
  if (!record) return 0;
  const { id, head, body, list, work } = record;
  return [id, head, body, list, work].reduce((sum, part) => sum + (part?.length ?? 0), 10);
}
