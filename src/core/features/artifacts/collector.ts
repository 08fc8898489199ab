// Finds the bytes that nothing refers to. It looks for references in what is stored, so jobs need keep no counts.

import type { RangeRead, RecordContent } from '../../contracts/queue-store.ts';
import type { ScheduleBackend } from '../../contracts/schedule-backend.ts';
import type { AppStorage, QueueClient } from '../../queue/client.ts';
import { selectJobs } from '../../queue/queries/select.ts';
import { toJob } from '../../queue/records/job-record.ts';
import type { KeyKind } from '../../queue/records/keys.ts';
import { within } from '../../queue/records/ranges.ts';
import { hasResultInBackend } from '../../queue/results/result-keys.ts';
import { type Chunk, type Content, type Manifest, REFERENCE, referencesIn, type Touched } from './contents.ts';

/** The kinds of record that hold values, and how many to read at once, by how large they can be. */
const HOLDERS: [KeyKind, number][] = [
  ['artifact', 500],
  ['job', 500],
  ['value', 10],
  ['inbox', 50],
  ['journal', 10],
  ['output', 10],
  ['cached', 10],
  ['schedule', 10],
];

/** The id of a content, a chunk or a grant ends with a hash. */
const hashIn = (id: string): string => id.split('/').at(-1) as string;

export class Collector {
  readonly #client: QueueClient;
  readonly #schedules: ScheduleBackend | undefined;
  /** Whatever was touched after this time is kept. */
  #cutoff = 0;

  constructor({ client, schedules }: AppStorage) {
    this.#client = client;
    this.#schedules = schedules;
  }

  /** The references to stored bytes that anything holds now. */
  async referenced(): Promise<Set<string>> {
    const all = new Map<string, string>();
    for await (const { id } of this.#records('content')) all.set(REFERENCE + hashIn(id), id);
    const unused = new Map(all);
    await this.#removeReferenced(unused);
    return new Set([...all.keys()].filter((reference) => !unused.has(reference)));
  }

  /** `discard` deletes a chunk's bytes, and gives false if it cannot reach them. Gives the number of chunks that went. */
  async collect(
    grace: number,
    discard: (chunk: Chunk) => Promise<boolean>,
    only?: ReadonlySet<string>,
  ): Promise<number> {
    const { now } = await this.#client.database.store.read([]);
    // A running handler may hold a new reference only in memory, so nothing newer than its start is collected.
    const oldestBefore = await this.#oldestStart();
    this.#cutoff = Math.min(now - grace, oldestBefore - 1);
    const unused = new Map<string, string>();
    const marked = new Set<string>();
    const chunksOfOnly = only && new Set<string>();
    for await (const { id, head } of this.#records('content')) {
      if (only?.has(REFERENCE + hashIn(id)) === false) continue;
      for (const hash of (JSON.parse(head) as Manifest).chunks) chunksOfOnly?.add(hash);
      if (this.#isOld(head)) unused.set(REFERENCE + hashIn(id), id);
      if ((JSON.parse(head) as Content).unusedAt !== undefined) marked.add(id);
    }
    // Two passes, since a reference can move from a record that is yet to be read to one that has been.
    for (let pass = 0; pass < 2; pass++) await this.#removeReferenced(unused);
    const oldest = Math.min(oldestBefore, await this.#oldestStart());
    for (const id of unused.values()) {
      marked.delete(id);
      await this.#retire(id, oldest);
    }
    for (const id of marked) await this.#unmark(id);

    const used = new Set<string>();
    const kept = new Set<string>();
    for await (const { id, head } of this.#records('content')) {
      kept.add(hashIn(id));
      for (const hash of (JSON.parse(head) as Manifest).chunks) used.add(hash);
    }
    for await (const { id, head } of this.#records('chunk')) {
      if (chunksOfOnly?.has(hashIn(id)) === false) continue;
      if (!used.has(hashIn(id)) && this.#isOld(head)) await this.#removeIfOld(id, true);
    }
    for await (const { id, head } of this.#records('grant')) {
      if (!kept.has(hashIn(id)) && this.#isOld(head)) await this.#removeIfOld(id);
    }
    let discarded = 0;
    for await (const { id, head } of this.#records('trash')) {
      if (await discard(JSON.parse(head))) discarded += Number(await this.#removeIfOld(id, false, Infinity));
    }
    return discarded;
  }

  /** When the oldest running job started, or Infinity. */
  async #oldestStart(): Promise<number> {
    const running = await this.#client.query((tx) => selectJobs(tx, { states: ['running'], limit: 1e6 }));
    return running.reduce((oldest, { startedAt = 0 }) => Math.min(oldest, startedAt), Infinity);
  }

  /** Deletes an unused content, but only once the jobs that were running when it fell unused have ended. */
  #retire(id: string, oldestStart: number): Promise<void> {
    const cutoff = this.#cutoff;
    return this.#client.database.transact(function* (tx) {
      const content = yield* tx.loadRecord<Content>(id);
      if (!content || content.touchedAt > cutoff) return;
      const { unusedAt = tx.now } = content;
      if (unusedAt < oldestStart) tx.removeRecord(id);
      else tx.saveRecord(id, { ...content, unusedAt });
    });
  }

  #unmark(id: string): Promise<void> {
    return this.#client.database.transact(function* (tx) {
      const content = yield* tx.loadRecord<Content>(id);
      if (content) tx.saveRecord(id, { ...content, unusedAt: undefined });
    });
  }

  #isOld(head: string): boolean {
    return (JSON.parse(head) as Touched).touchedAt <= this.#cutoff;
  }

  /** A chunk leaves a record in the trash, so that its bytes are still deleted after a crash. */
  #removeIfOld(id: string, isChunk = false, cutoff = this.#cutoff): Promise<boolean> {
    return this.#client.database.transact(function* (tx) {
      const record = yield* tx.loadRecord<Chunk>(id);
      if (!record || record.touchedAt > cutoff) return false;
      tx.removeRecord(id);
      if (isChunk) tx.saveRecord(tx.keys.of('trash', record.key), record);
      return true;
    });
  }

  async #removeReferenced(unused: Map<string, string>): Promise<void> {
    const client = this.#client;
    const see = (...parts: (string | Uint8Array | undefined)[]): void => {
      for (const part of parts) for (const reference of referencesIn(part)) unused.delete(reference);
    };
    for (const [kind, batch] of HOLDERS) {
      if (unused.size === 0) return;
      for await (const record of this.#records(kind, batch)) {
        see(record.head, record.body);
        const job = kind === 'job' ? toJob(record) : undefined;
        if (job && hasResultInBackend(job)) {
          const bytes = (await client.query((tx) => tx.values([job.values.result])))(job.values.result);
          if (bytes && 'fault' in bytes) throw bytes.fault;
          see(bytes);
        }
      }
    }
    for (const { data } of (await this.#schedules?.list(client.database.keys.namespace)) ?? []) see(data);
  }

  async *#records(kind: KeyKind, limit = 100): AsyncGenerator<RecordContent> {
    const range = within('id', this.#client.database.keys.of(kind));
    for (let from: string | undefined = range.from; from; ) {
      const read: RangeRead = { kind: 'range', ...range, from, limit };
      const [records]: readonly [RecordContent[]] = await this.#client.query((tx) => tx.read([read]));
      yield* records;
      from = records.length === limit ? `${records.at(-1)?.id}!` : undefined;
    }
  }
}
