import { monotonicNow } from '../../core/base/time/real-time.ts';
import type { Commit, IdsRead, RangeRead, RecordContent } from '../../core/contracts/queue-store.ts';
import { detached } from '../../core/queue/stores/store-kit.ts';

const MOST_RECORDS = 1000;
const LARGEST_RECORD = 8 * 1024;
/** A commit of more records than this is a bulk of jobs, and would only push out what is of use. */
const LARGEST_COMMIT = 400;
/** A range is mostly a line of things that others take out, so an older write is guessed to have gone. */
const RANGE_MEMORY = 1000;

/** The records that this store wrote last, from which it guesses what a read would give. A wrong guess does no harm. */
export class RecentWrites {
  /** By id, oldest first. */
  readonly #records = new Map<string, { readonly record: RecordContent; readonly at: number }>();

  add(commit: Commit): void {
    for (const id of commit.delete) this.#records.delete(id);
    const isBulk = commit.insert.length + commit.update.length > LARGEST_COMMIT;
    const at = monotonicNow();
    for (const record of [...commit.insert, ...commit.update]) {
      this.#records.delete(record.id);
      if (!isBulk && sizeOf(record) <= LARGEST_RECORD) this.#records.set(record.id, { record: detached(record), at });
    }
    for (const id of this.#records.keys()) {
      if (this.#records.size <= MOST_RECORDS) break;
      this.#records.delete(id);
    }
  }

  /** For reads by id. The records are in the order that the server would give. */
  guess(read: IdsRead | RangeRead): RecordContent[] {
    if (read.kind === 'ids') return [...new Set(read.ids)].sort().flatMap((id) => this.#records.get(id)?.record ?? []);
    const since = monotonicNow() - RANGE_MEMORY;
    const found: RecordContent[] = [];
    for (const { record, at } of this.#records.values())
      if (at > since && record.id >= read.from && record.id < read.to) found.push(record);
    const direction = read.reverse ? -1 : 1;
    return found.sort((a, b) => (a.id < b.id ? -direction : direction)).slice(0, read.limit);
  }
}

export function sizeOf({ head, body }: RecordContent): number {
  return head.length + (body?.length ?? 0);
}
