import type { RangeRead, Read, RecordContent } from '../../core/contracts/queue-store.ts';
import { takesLocks } from './selects.ts';

const keyOf = ({ index, from, to, reverse, peek }: RangeRead): string => `${index} ${!reverse} ${!peek} ${from}\n${to}`;

/** What one transaction can answer without a round trip: the ranges that it read ahead, and the records that it holds. */
export class ReadAhead {
  readonly #ranges = new Map<string, { readonly limit: number; readonly records: RecordContent[] }>();
  readonly #locked = new Map<string, RecordContent>();

  add(read: Read, records: RecordContent[], isAhead: boolean): void {
    if (isAhead && read.kind === 'range') this.#ranges.set(keyOf(read), { limit: read.limit, records });
    if (takesLocks(read) && !('parts' in read && read.parts))
      for (const record of records) this.#locked.set(record.id, record);
  }

  /** It answers a whole batch or none of it, since a read may rely on coming after the locks of an earlier one. */
  answer(reads: readonly Read[]): RecordContent[][] | undefined {
    const answers: RecordContent[][] = [];
    for (const read of reads) {
      const answer = this.#answerOne(read);
      if (!answer) return undefined;
      answers.push(answer);
    }
    return answers;
  }

  #answerOne(read: Read): RecordContent[] | undefined {
    if (read.kind === 'ids') return read.ahead?.length ? undefined : this.#lockedRecords(read.ids);
    if (read.kind !== 'range') return undefined;
    const known = this.#ranges.get(keyOf(read));
    if (known && (known.limit >= read.limit || known.records.length < known.limit))
      return known.records.slice(0, read.limit);
    const isOneId = read.index === 'id' && read.to === `${read.from}!` && read.limit === 1 && !read.reverse;
    return isOneId ? this.#lockedRecords([read.from]) : undefined;
  }

  #lockedRecords(ids: readonly string[]): RecordContent[] | undefined {
    if (!ids.every((id) => this.#locked.has(id))) return undefined;
    return Array.from(new Set(ids), (id) => this.#locked.get(id) as RecordContent);
  }
}
