import type { RangeRead, RecordContent } from '../../contracts/queue-store.ts';
import { sortableTime } from './keys.ts';
import { inLane } from './ranges.ts';
import type { Ledger, Step } from './transaction.ts';

const BATCH = 500;

/** A note that workers delete once its time is up, if it is filed in the lane `lapses`. */
export interface Lapsing {
  readonly until: number;
  /** The id of a record that goes with it. */
  readonly with?: string;
}

export function lapsingRead(ledger: Ledger): RangeRead {
  return { kind: 'range', ...inLane('work', ledger.keys.of('lapses')), limit: 1 };
}

export function removeNotes(ledger: Ledger, records: readonly RecordContent[]): number {
  for (const { id, head } of records) {
    ledger.removeNote(id);
    const note: Lapsing = JSON.parse(head);
    if (note.with) ledger.removeNote(note.with);
  }
  return records.length;
}

/** Gives true if there may be more. The ledger must know the time. */
export function* removeLapsed(ledger: Ledger): Step<boolean> {
  const range = lapsingRead(ledger);
  const [records] = yield* ledger.read([{ ...range, to: range.from + sortableTime(ledger.now + 1), limit: BATCH }]);
  return removeNotes(ledger, records) === BATCH;
}
