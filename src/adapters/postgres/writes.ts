import type { Commit, StoredRecord } from '../../core/contracts/queue-store.ts';
import { binaryArray } from './arrays.ts';
import type { Parameter } from './pipeline.ts';
import { identifier } from './statements.ts';

/** The statements that write one schema's records. Each method adds its parameters to `values`. */
export class Writes {
  readonly #table: string;

  constructor(schema: string) {
    this.#table = `${identifier(schema)}.records`;
  }

  /** The parts of a WITH that make all the writes, if `condition` holds. */
  parts(commit: Commit, values: Parameter[], condition: string): string[] {
    const parts: string[] = [];
    if (commit.delete.length > 0) {
      const ids = `$${values.push(binaryArray('text', commit.delete))}::text[]`;
      parts.push(`removed AS (DELETE FROM ${this.#table} WHERE id = ANY (${ids}) AND ${condition})`);
    }
    const insert = (records: readonly StoredRecord[]): string =>
      `INSERT INTO ${this.#table} ${rowsOf(records, values)} WHERE ${condition}`;
    if (commit.update.length > 0) {
      // This is an upsert, since the cached plan of an UPDATE with a join would be wrong once the table had grown.
      parts.push(`updated AS (${insert(commit.update)} ON CONFLICT (id)
        DO UPDATE SET list = excluded.list, work = excluded.work, head = excluded.head, body = excluded.body)`);
    }
    if (commit.insert.length > 0) parts.push(`added AS (${insert(commit.insert)})`);
    return parts;
  }
}

/** The records as a query over arrays. */
function rowsOf(records: readonly StoredRecord[], values: Parameter[]): string {
  const columns = (['id', 'list', 'work', 'head', 'body'] as const).map((name) => {
    const type = name === 'body' ? 'bytea' : 'text';
    const elements = records.map((record) => record[name]);
    return `unnest($${values.push(binaryArray(type, elements))}::${type}[])`;
  });
  return `SELECT ${columns.join()}`;
}
