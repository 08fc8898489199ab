// Runs a plan that only inserts, in a transaction of the caller's. Each statement has at most one value, and gives one
// text. So no library's own conversion of arrays, bytes or numbers comes into it.

import type { Commit, Plan, Read, Reply } from '../../core/contracts/queue-store.ts';
import type { Executor } from './callers-transaction.ts';
import type { ChangeFeed } from './change-feed.ts';
import { checkVersion } from './schema.ts';
import { groupReads } from './selects.ts';
import { answerPlan, type PlanResult, type StoreSchema, statusSql } from './session.ts';
import { identifier, inlined, type Rows } from './statements.ts';

/** If another transaction took one of the ids, this deletes its other inserts and gives undefined, with no error. */
export async function insertIn<T>(
  execute: Executor,
  target: StoreSchema,
  feed: ChangeFeed,
  plan: Plan<T>,
): Promise<PlanResult<T> | undefined> {
  const result = await answerPlan(plan, (reads, last) =>
    last && reads.length === 0 ? { now: last.now, answers: [] } : answer(execute, target, reads),
  );
  return 'thrown' in result || (await insert(execute, target, feed, result.commit)) ? result : undefined;
}

async function answer(
  execute: Executor,
  { schema, name, selects }: StoreSchema,
  reads: readonly Read[],
): Promise<Reply> {
  const groups = groupReads(reads);
  const statements = [...groups.map((group) => inlined(selects.of(group, false))), statusSql(schema)];
  const arrays = statements.map((sql) => `(SELECT coalesce(json_agg(found), '[]') FROM (${sql}) AS found)`);
  const results: object[][] = JSON.parse(await execute(`SELECT array_to_json(ARRAY[${arrays}])::text AS answer`, []));
  const rows = results.map((objects) => objects.map((row) => Object.values(row)) as Rows);
  const [now, version] = rows.at(-1)?.[0] ?? [];
  checkVersion(Number(version), name);
  return {
    now: Math.floor(Number(now)),
    answers: groups.flatMap((group, at) => selects.answers(group, rows[at] as Rows)),
  };
}

async function insert(execute: Executor, { schema }: StoreSchema, feed: ChangeFeed, commit: Commit): Promise<boolean> {
  const table = `${identifier(schema)}.records`;
  const rows = commit.insert.map(({ body, ...keys }) => ({
    ...keys,
    body: body && Buffer.from(body).toString('base64'),
  }));
  const columns = 'id text, list text, work text, head text, body text';
  const adding = `INSERT INTO ${table} SELECT id, list, work, head, decode(body, 'base64')
    FROM json_to_recordset($1::text::json) AS given (${columns}) ON CONFLICT DO NOTHING RETURNING id`;
  const added = await execute(
    `WITH added AS (${adding}) SELECT coalesce(json_agg(id), '[]')::text AS answer FROM added`,
    [JSON.stringify(rows)],
  );

  const isWhole = JSON.parse(added).length === rows.length;
  const values: string[] = isWhole ? [] : [added];
  const last = isWhole
    ? feed.announcement(commit.notices, false, values, 'true')
    : `DELETE FROM ${table} WHERE id = ANY (ARRAY(SELECT json_array_elements_text($1::text::json)))`;
  if (values.length > 0) await execute(`WITH done AS (${last}) SELECT '' AS answer`, values);
  return isWhole;
}
