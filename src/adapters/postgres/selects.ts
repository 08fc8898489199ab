import type { Answer, CountRead, RangeRead, Read, RecordContent } from '../../core/contracts/queue-store.ts';
import { identifier, type Rows, type Statement } from './statements.ts';

const COLUMNS = "id, head, encode(body, 'hex') AS hex";
const EACH_READ = 'jsonb_array_elements($1::jsonb) WITH ORDINALITY AS reads (read, number)';

/** One read, or several neighbours that differ only in their keys and limits, and so share a statement. */
type ReadGroup = readonly [Read, ...Read[]];

export function takesLocks(read: Read): boolean {
  return (read.kind === 'ids' || read.kind === 'range') && !read.peek;
}

/** The lane of the `list` index that a count covers, if it covers exactly one. */
function countedLane(read: Read): string | undefined {
  const isOneLane = read.kind === 'count' && read.index === 'list' && read.to === `${read.from}~`;
  return isOneLane && read.from.indexOf('|') === read.from.length - 1 ? read.from.slice(0, -1) : undefined;
}

function shapeOf(read: Read): string | undefined {
  if (read.kind === 'count') return `count ${read.index} ${countedLane(read) === undefined}`;
  return read.kind === 'range' && !read.bytes ? `range ${read.index} ${!read.reverse} ${!read.peek}` : undefined;
}

export function groupReads(reads: readonly Read[]): ReadGroup[] {
  const groups: [Read, ...Read[]][] = [];
  let lastShape: string | undefined;
  for (const read of reads) {
    const shape = shapeOf(read);
    if (shape && shape === lastShape) groups.at(-1)?.push(read);
    else groups.push([read]);
    lastShape = shape;
  }
  return groups;
}

export function toRecord([id, head, hex]: Rows[number]): RecordContent {
  return {
    id: id as string,
    head: head as string,
    body: typeof hex === 'string' ? Buffer.from(hex, 'hex') : undefined,
  };
}

/** The statements that read one schema's records. */
export class Selects {
  /** Whether the schema keeps the counts of its lanes, and this role may read them. */
  hasLaneCounts = false;
  readonly #schema: string;
  readonly #table: string;

  constructor(schema: string) {
    this.#schema = identifier(schema);
    this.#table = `${this.#schema}.records`;
  }

  of(group: ReadGroup, locking: boolean): Statement<string> {
    const [read] = group;
    const locks = locking && takesLocks(read);
    switch (read.kind) {
      case 'ids': {
        const ids = 'ARRAY(SELECT json_array_elements_text($1::json))';
        const lock = locks ? `FOR ${read.parts ? 'KEY SHARE' : 'UPDATE'}` : '';
        return [
          `SELECT ${COLUMNS} FROM ${this.#table} WHERE id = ANY (${ids}) ORDER BY id ${lock}`,
          [JSON.stringify(read.ids)],
        ];
      }
      case 'range':
        return this.#ranges(group as readonly RangeRead[], locks);
      case 'count':
        return this.#counts(group as readonly CountRead[]);
      case 'lanes': {
        // It seeks from the end, since the front of a busy lane is a long run of dead entries until the next vacuum.
        const { index } = read;
        const last = (end = '$2'): string =>
          `(SELECT ${index} ${this.#between(index, '$1', end)} ORDER BY ${index} DESC LIMIT 1)`;
        const [lane, found] = ["split_part(key, '|', 1)", 'FROM lasts WHERE key IS NOT NULL'];
        const lasts = `SELECT ${last()} UNION ALL SELECT ${last(`least(key, ${lane} || '|')`)} ${found}`;
        return [`WITH RECURSIVE lasts (key) AS (${lasts}) SELECT ${lane} ${found} ORDER BY key`, [read.from, read.to]];
      }
    }
  }

  /** One for each read of the group, from the rows of its statement. */
  answers(group: ReadGroup, rows: Rows): Answer[] {
    const [read] = group;
    if (read.kind === 'lanes') return [rows.map(([lane]) => lane as string)];
    if (read.kind === 'count') {
      const counts = new Map(rows as [string, string][]);
      return group.map((one, at) => Number(counts.get(this.#laneOf(one) ?? String(at + 1)) ?? 0));
    }
    if (group.length === 1) return [rows.map(toRecord)];
    const answers = group.map((): RecordContent[] => []);
    for (const row of rows) answers[Number(row[3]) - 1]?.push(toRecord(row));
    return answers;
  }

  #between(index: string, from: string, to: string): string {
    return `FROM ${this.#table} WHERE ${index} >= ${from} AND ${index} < ${to}`;
  }

  #laneOf(read: Read): string | undefined {
    return this.hasLaneCounts ? countedLane(read) : undefined;
  }

  #ranges(reads: readonly RangeRead[], locks: boolean): Statement<string> {
    const { index, reverse, from, to, limit, bytes } = reads[0] as RangeRead;
    const order = `ORDER BY ${index} ${reverse ? 'DESC' : ''}`;
    const lock = locks ? 'FOR UPDATE SKIP LOCKED' : '';
    if (reads.length > 1) {
      const one = `SELECT ${COLUMNS} ${this.#between(index, '(read ->> 0)', '(read ->> 1)')} ${order}`;
      const sql = `SELECT found.*, number FROM ${EACH_READ}, LATERAL (${one} LIMIT (read ->> 2)::bigint ${lock}) AS found`;
      return [sql, [JSON.stringify(reads.map((read) => [read.from, read.to, read.limit]))]];
    }
    const range = `${this.#between(index, '$1', '$2')} ${order} LIMIT $3`;
    if (!bytes || locks) return [`SELECT ${COLUMNS} ${range} ${lock}`, [from, to, String(limit)]];
    // The server knows a body's length without reading it.
    const before = `sum(octet_length(body)) OVER (${order} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS before`;
    const sql = `SELECT ${COLUMNS} FROM (SELECT *, ${before} ${range}) AS sized WHERE coalesce(before, 0) < $4 ${order}`;
    return [sql, [from, to, String(limit), String(bytes)]];
  }

  /** Each row has a lane or the number of a read, and its count. */
  #counts(reads: readonly CountRead[]): Statement<string> {
    const lanes = reads.flatMap((read) => this.#laneOf(read) ?? []).sort();
    if (lanes.length > 0) {
      const sql = `SELECT lane, total FROM ${this.#schema}.lane_totals WHERE lane BETWEEN $1 AND $2`;
      return [sql, [lanes[0] as string, lanes.at(-1) as string]];
    }
    const count = `SELECT count(*) ${this.#between((reads[0] as CountRead).index, '(read ->> 0)', '(read ->> 1)')}`;
    return [`SELECT number, (${count}) FROM ${EACH_READ}`, [JSON.stringify(reads.map(({ from, to }) => [from, to]))]];
  }
}
