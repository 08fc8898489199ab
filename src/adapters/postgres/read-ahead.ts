import type { IdsRead, RangeRead, Read, RecordContent } from '../../core/contracts/queue-store.ts';
import { takesLocks } from './selects.ts';

const keyOf = ({ index, from, to, reverse, peek }: RangeRead): string => `${index} ${!reverse} ${!peek} ${from}\n${to}`;

const partKey = ({ ids }: IdsRead, part: string): string => `${ids}\n${part}`;

/** What one transaction can answer without a round trip: what it has read ahead, and the records that it holds. */
export class ReadAhead {
  readonly #ranges = new Map<string, { readonly limit: number; readonly records: RecordContent[] }>();
  /** By id, what was read ahead without a lock. Undefined means that there is no such record. */
  readonly #peeked = new Map<string, RecordContent | undefined>();
  /** By `partKey`, the parts that were locked ahead, each with the answer to that read. */
  readonly #parts = new Map<string, RecordContent[]>();
  readonly #locked = new Map<string, RecordContent>();

  add(read: Read, records: RecordContent[], isAhead: boolean): void {
    if (isAhead && read.kind === 'range') this.#ranges.set(keyOf(read), { limit: read.limit, records });
    if (isAhead && read.kind === 'ids') this.#addByIds(read, records);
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
    if (read.kind === 'ids') return this.#answerByIds(read);
    if (read.kind !== 'range') return undefined;
    const known = this.#ranges.get(keyOf(read));
    if (known && (known.limit >= read.limit || known.records.length < known.limit))
      return known.records.slice(0, read.limit);
    const isOneId = read.index === 'id' && read.to === `${read.from}!` && read.limit === 1 && !read.reverse;
    return isOneId ? this.#lockedRecords([read.from]) : undefined;
  }

  #addByIds(read: IdsRead, records: RecordContent[]): void {
    if (!read.skipBusy) for (const part of read.parts ?? []) this.#parts.set(partKey(read, part), records);
    if (!read.peek) return;
    for (const id of read.ids) this.#peeked.set(id, undefined);
    for (const record of records) this.#peeked.set(record.id, record);
  }

  #answerByIds(read: IdsRead): RecordContent[] | undefined {
    const { ids, parts, peek } = read;
    if (parts) {
      const answers = parts.map((part) => this.#parts.get(partKey(read, part)));
      return answers.includes(undefined) ? undefined : answers[0];
    }
    const isPeeked = peek && ids.every((id) => this.#peeked.has(id));
    return isPeeked ? [...new Set(ids)].flatMap((id) => this.#peeked.get(id) ?? []) : this.#lockedRecords(ids);
  }

  #lockedRecords(ids: readonly string[]): RecordContent[] | undefined {
    if (!ids.every((id) => this.#locked.has(id))) return undefined;
    return Array.from(new Set(ids), (id) => this.#locked.get(id) as RecordContent);
  }
}
