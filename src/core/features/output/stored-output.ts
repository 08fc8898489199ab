// A job's chunks are in records of their own, a batch in each. A small value of the job says which of them count.
// This is the stored format.

import { unpack } from '../../base/codec/message-pack.ts';
import { sortable } from '../../base/ids.ts';
import type { RangeRead, RecordContent } from '../../contracts/queue-store.ts';
import type { Job } from '../../model/job.ts';
import type { Keys } from '../../queue/records/keys.ts';
import { inLane, peekAt } from '../../queue/records/ranges.ts';

/** The chunks of one attempt, up to `end`. Later attempts have higher stamps. */
export type Span = readonly [stamp: string, end: number];

export interface StoredOutput {
  /** Oldest first. By these a reader finds out how much of what it has read still holds. */
  readonly spans: readonly Span[];
  readonly bytes: number;
  /** Of the workflow's run that wrote last. */
  readonly epoch?: number | undefined;
  /** Records of an earlier attempt may lie past the end. */
  readonly hasLeftovers?: boolean | undefined;
}

export interface Segment {
  /** The index of its first chunk, and the size of all the chunks before that. */
  readonly start: number;
  readonly bytesBefore: number;
  readonly chunks: Uint8Array[];
}

export function outputOf({ values: { output } }: Job): StoredOutput {
  return output?.length ? unpack(output as Uint8Array) : { spans: [], bytes: 0 };
}

/** How many chunks there are. With a stamp, how many still hold of those that there were under it. */
export function lengthOf(spans: readonly Span[], stamp?: string): number {
  return spans.findLast(([own]) => stamp === undefined || own <= stamp)?.[1] ?? 0;
}

/** A segment is filed under its end, so that a read from any index finds the one that holds it. */
export function segmentId(keys: Keys, job: Job, end: number): string {
  return `${keys.of('output', job.order)}|${sortable(end, 8)}`;
}

/** The segments that hold chunks from this index on. */
export function segmentsRead(keys: Keys, job: Job, index: number, limit: number, bytes: number): RangeRead {
  const range = { ...inLane('id', keys.of('output', job.order)), from: segmentId(keys, job, index + 1) };
  return { ...peekAt(range, limit), bytes };
}

/** Whether more may follow the records that this read gave. */
export function isFull({ limit, bytes = Infinity }: RangeRead, records: readonly RecordContent[]): boolean {
  return records.length === limit || records.reduce((sum, { body }) => sum + (body?.length ?? 0), 0) >= bytes;
}

export function toSegment({ head, body }: RecordContent): Segment {
  const [start, bytesBefore] = JSON.parse(head);
  return { start, bytesBefore, chunks: unpack(body as Uint8Array) };
}
