import { mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Change, Commit } from '../../../core/contracts/queue-store.ts';
import { tooNew } from '../../../core/queue/stores/store-kit.ts';
import { Tables } from '../../../core/queue/stores/tables.ts';
import { type Changes, type Entry, FORMAT_VERSION, fromRow, type Seal, sizeOf, toRow } from './entries.ts';
import { damaged, unless } from './errors.ts';
import { createFirstLog, discard, draftOf, FIRST_LOG, latestLog, promote, successorOf } from './folder.ts';
import { Log } from './log.ts';
import { writeSnapshot } from './snapshot.ts';

/** A log is compacted when it is this much larger than twice its live records. */
const SLACK = 4 * 2 ** 20;

/** One process's copy of the records, which it keeps in step with the folder's log. */
export class Replica {
  tables = new Tables();
  readonly #folder: string;
  readonly #onChange: (change: Change) => void;
  #log: Log<Entry> | undefined;
  /** How many entries the log must have for its snapshot to be complete. */
  #required = 0;
  /** True while a log is read from its start. Its notices are then stale, and are not passed on. */
  #loading = false;
  #liveBytes = 0;
  #compactFrom = 0;

  constructor(folder: string, onChange: (change: Change) => void) {
    this.#folder = folder;
    this.#onChange = onChange;
  }

  get loaded(): boolean {
    return this.#log !== undefined;
  }

  /** Applies what has been committed since the last call. Gives true if a frame with this checksum counted. */
  catchUp(checksum?: number): boolean {
    let counted = false;
    try {
      for (let more = true; more; ) {
        more = false;
        const log = this.#log ?? this.#load();
        for (const [entry, own] of log.read()) {
          counted ||= own === checksum;
          this.#apply(entry);
          more = log !== this.#log;
          if (more) break;
        }
      }
      if (this.#log && this.#log.position.number < this.#required)
        throw damaged(this.#log.path, this.#log.position.offset);
    } catch (error) {
      // A half-applied log is of no use, so the next call reloads it.
      this.close();
      throw error;
    }
    if (this.#loading) this.#onChange({});
    this.#loading = false;
    return counted;
  }

  /** Gives false if another process committed first, and nothing was changed. */
  commit(commit: Commit, sync: boolean): boolean {
    const opened = this.#log?.position.number !== 0 || this.#append({ format: FORMAT_VERSION, snapshot: 0 });
    const put = [...commit.update, ...commit.insert].map(toRow);
    return opened && this.#append({ put, delete: commit.delete, notices: commit.notices }, sync);
  }

  /** The new log counts only once the seal that names it does, so a crash or a lost race at any point is harmless. */
  compactIfDue(): void {
    if (!this.#log) return;
    const { path, position } = this.#log;
    if (position.offset < Math.max(this.#compactFrom, 2 * this.#liveBytes + SLACK)) return;
    const next = successorOf(basename(path));
    const draft = join(this.#folder, draftOf(next));
    // A disk without room for a copy may still have room for jobs.
    const from = unless(/^(E|STORE_FULL)/, () => writeSnapshot(draft, this.tables.records.values()));
    if (!from) this.#compactFrom = position.offset + SLACK;
    if (!from || !this.#append({ format: FORMAT_VERSION, next, from }, true)) discard(this.#folder, draftOf(next));
  }

  close(): void {
    this.#log?.close();
    this.#log = undefined;
  }

  #append(entry: Entry, sync = false): boolean {
    const log = this.#log as Log<Entry>;
    const appended = log.append(entry);
    try {
      if (sync) log.sync();
      if (appended === true) this.#apply(entry);
    } catch (error) {
      this.close();
      throw error;
    }
    return appended === true || this.catchUp(appended);
  }

  #apply(entry: Entry): void {
    if ('format' in entry && entry.format > FORMAT_VERSION) throw tooNew(this.#folder);
    if ('snapshot' in entry) this.#required = 1 + entry.snapshot;
    else if ('next' in entry) this.#follow(entry);
    else this.#change(entry);
  }

  #change({ put, delete: remove, notices }: Changes): void {
    const { tables } = this;
    const update = put.map(fromRow);
    for (const id of remove) this.#liveBytes -= sizeOf(tables.records.get(id));
    for (const record of update) this.#liveBytes += sizeOf(record) - sizeOf(tables.records.get(record.id));
    tables.apply({ insert: [], update, delete: remove });
    if (!this.#loading) this.#onChange({ notices });
  }

  /** Moves on to the next log. Its snapshot is skipped, since this replica already has those records. */
  #follow({ next, from }: Seal): void {
    const sealed = basename((this.#log as Log<Entry>).path);
    this.close();
    promote(this.#folder, next);
    this.#compactFrom = this.#required = 0;
    this.#log = unless(/^ENOENT$/, () => new Log<Entry>(join(this.#folder, next), { from }));
    if (!this.#log && (latestLog(this.#folder) ?? sealed) === sealed) throw damaged(join(this.#folder, next), 0);
  }

  /** Starts over from the latest log, which may be replaced even as it is opened. */
  #load(): Log<Entry> {
    mkdirSync(this.#folder, { recursive: true });
    while (!this.#log) {
      const name = latestLog(this.#folder);
      if (name) this.#log = unless(/^ENOENT$/, () => new Log<Entry>(join(this.#folder, name)));
      else createFirstLog(this.#folder);
      if (name !== latestLog(this.#folder)) this.close();
      this.#required = name === FIRST_LOG ? 0 : 1;
    }
    this.tables = new Tables();
    this.#loading = true;
    this.#liveBytes = 0;
    return this.#log;
  }
}
