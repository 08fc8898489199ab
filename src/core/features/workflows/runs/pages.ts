// A page's large values are in a record beside it, so that reading a run's history does not read them.

import { pack, unpack } from '../../../base/codec/message-pack.ts';
import { sortable } from '../../../base/ids.ts';
import type { RecordContent } from '../../../contracts/queue-store.ts';
import type { Run } from '../../../model/fields/workflow.ts';
import type { Job } from '../../../model/job.ts';
import type { Keys } from '../../../queue/records/keys.ts';
import { countWithin, peekAt, READ_BYTES } from '../../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import { type Entry, GRAPH_STEP, type Page, type Pages, type PagesRequest, valueIn } from '../journal/entries.ts';

const READ_BATCH = 500;
const PURGE_BATCH = 1000;
const LARGEST_INLINE = 64 * 1024;

/**
 * Starts the body of a page that has large values, whose head is then their size. MessagePack never uses this byte.
 * So the first release fails to read the page and hands the run back, where it would take the values for undefined.
 */
const HAS_LARGE_VALUES = 0xc1;

/** By the index of its entry. */
type LargeValue = [entry: number, value: Uint8Array];

function pageId(keys: Keys, job: Job, number: number): string {
  return `${keys.of('journal', job.order)}|${sortable(number, 8)}`;
}

const largeValuesId = (pageId: string): string => pageId.replace('|', '/');

/** The bytes of the values in the run's present journal. */
export function journalBytes({ first, bytes }: Run): number {
  return bytes?.[0] === first ? bytes[1] : 0;
}

function* readSome(tx: Transaction, job: Job, from: number, withLargeValues: boolean): Subplan<Page[]> {
  const to = pageId(tx.keys, job, (job.run as Run).next);
  const range = peekAt({ index: 'id', from: pageId(tx.keys, job, from), to }, READ_BATCH);
  const [found] = yield* tx.read([{ ...range, bytes: READ_BYTES }]);
  const largeBytes = ({ head }: RecordContent): number => (withLargeValues ? Number(head) : 0);
  const records = found.slice(0, countWithin(found, largeBytes));
  const ids = records.filter(largeBytes).map(({ id }) => largeValuesId(id));
  const [large] = ids.length > 0 ? yield* tx.read([{ kind: 'ids', ids, peek: true }]) : [[]];
  if (large.length < ids.length) return [];

  return records.map(({ id, body = new Uint8Array() }) => {
    const page = unpack<Page>(body[0] === HAS_LARGE_VALUES ? body.subarray(1) : body);
    const values = large.find((record) => record.id === largeValuesId(id))?.body;
    for (const [at, value] of values ? unpack<LargeValue[]>(values) : [])
      Object.assign(page.entries[at] as Entry, { value });
    return page;
  });
}

export function* readPages(tx: Transaction, job: Job, { from, withInput }: PagesRequest): Subplan<Pages> {
  const pages = yield* readSome(tx, job, from, true);
  const input = withInput ? job.values.input : undefined;
  return { pages, input: (yield* tx.values([input]))(input) };
}

export function* readJournal(tx: Transaction, job: Job, withLargeValues: boolean): Subplan<Page[]> {
  const { first = 0, next = 0 } = job.run ?? {};
  const pages: Page[] = [];
  while (first + pages.length < next) {
    const some = yield* readSome(tx, job, first + pages.length, withLargeValues);
    if (some.length === 0) break;
    pages.push(...some);
  }
  return pages;
}

export function addPage(tx: Transaction, job: Job, run: Run, page: Page): Run {
  const id = pageId(tx.keys, job, run.next);
  const large: LargeValue[] = [];
  let bytes = journalBytes(run);
  const entries = page.entries.map((entry, at) => {
    const value = valueIn(entry);
    bytes += value?.length ?? 0;
    // A history shows the graph.
    if (!value || value.length <= LARGEST_INLINE || ('key' in entry && entry.key === GRAPH_STEP)) return entry;
    large.push([at, value]);
    return { ...entry, value: undefined };
  });
  const next: Run = { ...run, next: run.next + 1, bytes: [run.first, bytes] };
  const packed = pack({ ...page, entries });
  if (large.length === 0) {
    tx.saveRecord(id, 0, { body: packed });
    return next;
  }

  const [values, body] = [pack(large), new Uint8Array(packed.length + 1).fill(HAS_LARGE_VALUES, 0, 1)];
  body.set(packed, 1);
  tx.saveRecord(id, values.length, { body });
  tx.saveRecord(largeValuesId(id), 0, { body: values });
  return { ...next, hasLargeValues: true };
}

/** Deletes a batch of the pages before `end`. */
export function purgePages(tx: Transaction, job: Job, run: Run, end: number): Run {
  const purged = Math.min(end, run.purged + PURGE_BATCH);
  for (let number = run.purged; number < purged; number++) {
    const id = pageId(tx.keys, job, number);
    tx.removeRecord(id);
    if (run.hasLargeValues) tx.removeRecord(largeValuesId(id));
  }
  return { ...run, purged };
}
