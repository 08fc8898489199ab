import { pack } from '../../base/codec/message-pack.ts';
import { sortable } from '../../base/ids.ts';
import { type Job, withValue } from '../../model/job.ts';
import { type AttemptRef, loadRunning, type OutputRequest } from '../../queue/attempt-requests.ts';
import type { Database } from '../../queue/records/database.ts';
import { READ_BYTES } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import { checkOutputSize } from '../../worker/attempts/output-writer.ts';
import {
  isFull,
  lengthOf,
  outputOf,
  type Segment,
  type Span,
  type StoredOutput,
  segmentId,
  segmentsRead,
  toSegment,
} from './stored-output.ts';

/** This keeps the value small enough to be inline. A reader that has missed more attempts starts again at 0. */
const SPANS_KEPT = 20;
const DELETE_BATCH = 1000;

const sizeOf = (chunks: readonly Uint8Array[]): number => chunks.reduce((sum, { length }) => sum + length, 0);

export async function answerOutput(database: Database, attempt: AttemptRef, request: OutputRequest): Promise<void> {
  for (let done = false; !done; )
    done = await database.transact((tx) => append(tx, attempt, request), { optimistic: true });
}

/** Gives false if it must be called again, since there was more of an earlier attempt to delete than one commit takes. */
function* append(tx: Transaction, attempt: AttemptRef, request: OutputRequest): Subplan<boolean> {
  const job = yield* loadRunning(tx, attempt);
  const stored = outputOf(job);
  let output = withSpanFor(job, stored, attempt, request);
  if (output.hasLeftovers) output = yield* deleteLeftovers(tx, job, output, lengthOf(stored.spans));
  const isDone = !output.hasLeftovers;
  if (isDone) output = withChunks(tx, job, output, request);
  if (output !== stored) tx.save(withValue(job, 'output', pack(output)), 'output');
  return isDone;
}

/** Begins a span, unless the last one is this writer's. */
function withSpanFor(job: Job, output: StoredOutput, { token }: AttemptRef, request: OutputRequest): StoredOutput {
  const { spans } = output;
  const { keep = Infinity, stamp = job.order + sortable(Number(token.split('.')[1]), 7) } = request;
  const epoch = request.keep === undefined ? undefined : job.run?.epoch;
  const end = Math.min(keep, lengthOf(spans));
  const [lastStamp, lastEnd] = spans.at(-1) ?? [];
  if (epoch === undefined ? lastStamp === stamp && lastEnd === end : output.epoch === epoch) return output;
  const earlier = spans.flatMap(([own, last]): Span[] => (own < stamp ? [[own, Math.min(last, end)]] : []));
  const hasLeftovers = job.values.output !== undefined;
  return { ...output, spans: [...earlier.slice(1 - SPANS_KEPT), [stamp, end]], epoch, hasLeftovers };
}

function* deleteLeftovers(tx: Transaction, job: Job, output: StoredOutput, oldEnd: number): Subplan<StoredOutput> {
  const end = lengthOf(output.spans);
  const read = segmentsRead(tx.keys, job, end, DELETE_BATCH, READ_BYTES);
  const [records] = yield* tx.read([read]);
  tx.parse(records);
  for (const { id } of records) tx.removeRecord(id);
  const hasLeftovers = isFull(read, records);
  if (end === oldEnd || !records[0]) return { ...output, hasLeftovers };

  const first = toSegment(records[0]);
  const chunks = first.chunks.slice(0, end - first.start);
  saveSegment(tx, job, { ...first, chunks });
  return { ...output, hasLeftovers, bytes: first.bytesBefore + sizeOf(chunks) };
}

function withChunks(tx: Transaction, job: Job, output: StoredOutput, request: OutputRequest): StoredOutput {
  const [earlier, [stamp, end]] = [output.spans.slice(0, -1), output.spans.at(-1) as Span];
  const index = request.offset + (request.keep === undefined ? lengthOf(earlier) : 0);
  const chunks = request.chunks.slice(end - index);
  if (chunks.length === 0) return output;
  const bytes = output.bytes + sizeOf(chunks);
  checkOutputSize(bytes, request.mostBytes);
  saveSegment(tx, job, { start: end, bytesBefore: output.bytes, chunks });
  return { ...output, spans: [...earlier, [stamp, end + chunks.length]], bytes };
}

function saveSegment(tx: Transaction, job: Job, { start, bytesBefore, chunks }: Segment): void {
  if (chunks.length > 0)
    tx.saveRecord(segmentId(tx.keys, job, start + chunks.length), [start, bytesBefore], { body: pack(chunks) });
}
