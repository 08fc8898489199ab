// Counting a million index entries takes half a second, so the schema keeps a total for each lane of the `list` index.
// Writers only append their changes, so none waits for another. Triggers do it, so that the totals also hold while
// workers of the first release write. That release ignores all this, and so the format's version stays as it is.

import { isServerError } from './errors.ts';
import { lockSql } from './schema.ts';
import { identifier, type Queryable, query } from './statements.ts';

/** About this many appended rows are folded into the totals at once. */
const FOLD_EVERY = 2000;

const changesIn = (rows: string, sign: number): string =>
  `SELECT split_part(list, '|', 1) AS lane, ${sign} AS change FROM ${rows} WHERE list IS NOT NULL`;

const append = (...changes: string[]): string => `INSERT INTO lane_counts
    SELECT lane, sum(change) FROM (${changes.join(' UNION ALL ')}) AS changes GROUP BY lane HAVING sum(change) <> 0`;

/** The function runs as the owner, so that a role needs no new right, and finds its schema even after a rename. */
const TRIGGERS = `CREATE TABLE lane_counts (lane text COLLATE "C" NOT NULL, change bigint NOT NULL)
  WITH (autovacuum_vacuum_cost_delay = 0);
ALTER TABLE lane_counts REPLICA IDENTITY FULL;
CREATE FUNCTION count_lanes() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  appended bigint;
BEGIN
  PERFORM set_config('search_path', format('pg_catalog, %I, pg_temp', TG_TABLE_SCHEMA), true);
  CASE TG_OP
    WHEN 'INSERT' THEN ${append(changesIn('added', 1))};
    WHEN 'UPDATE' THEN ${append(changesIn('added', 1), changesIn('removed', -1))};
    WHEN 'DELETE' THEN ${append(changesIn('removed', -1))};
    ELSE DELETE FROM lane_counts;
  END CASE;
  GET DIAGNOSTICS appended = ROW_COUNT;
  IF random() * ${FOLD_EVERY} < appended AND current_setting('transaction_isolation') = 'read committed' THEN
    WITH folded AS (
      DELETE FROM lane_counts WHERE ctid = ANY (ARRAY(SELECT ctid FROM lane_counts FOR UPDATE SKIP LOCKED)) RETURNING *
    ) ${append('SELECT * FROM folded')};
  END IF;
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION count_lanes FROM PUBLIC;
CREATE TRIGGER count_inserts AFTER INSERT ON records REFERENCING NEW TABLE AS added EXECUTE FUNCTION count_lanes();
CREATE TRIGGER count_updates AFTER UPDATE ON records REFERENCING NEW TABLE AS added OLD TABLE AS removed
  EXECUTE FUNCTION count_lanes();
CREATE TRIGGER count_deletes AFTER DELETE ON records REFERENCING OLD TABLE AS removed EXECUTE FUNCTION count_lanes();
CREATE TRIGGER count_truncates AFTER TRUNCATE ON records EXECUTE FUNCTION count_lanes()`;

/**
 * Appends whatever the totals lack. One statement sees both tables at one moment, so writers can go on meanwhile.
 * The view comes last and says that the totals are whole. Whoever may read the records may read it.
 */
const TOTALS = `${append(changesIn('records', 1), 'SELECT lane, -change FROM lane_counts')};
CREATE OR REPLACE VIEW lane_totals AS SELECT lane, sum(change) AS total FROM lane_counts GROUP BY lane;
DO $$ DECLARE reader oid; BEGIN
  FOR reader IN SELECT grantee FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner)))
    WHERE oid = 'records'::regclass AND privilege_type = 'SELECT'
  LOOP
    EXECUTE 'GRANT SELECT ON lane_totals TO ' || CASE reader WHEN 0 THEN 'PUBLIC' ELSE reader::regrole::text END;
  END LOOP;
END $$`;

interface LaneCounts {
  readonly hasTriggers: boolean;
  readonly hasTotals: boolean;
  readonly mayRead: boolean;
  readonly mayCreate: boolean;
}

export async function laneCountsOf(client: Queryable, schema: string): Promise<LaneCounts> {
  const sql = `SELECT relname, has_table_privilege(pg_class.oid, 'SELECT'),
      pg_has_role(relowner, 'USAGE') AND has_schema_privilege(relnamespace, 'CREATE') AND NOT pg_is_in_recovery()
    FROM pg_class JOIN pg_namespace ON relnamespace = pg_namespace.oid WHERE nspname = $1`;
  const [rows = []] = await query(client, sql, [schema]);
  const rowOf = (relation: string): (string | null)[] | undefined => rows.find(([name]) => name === relation);
  return {
    hasTriggers: rowOf('lane_counts') !== undefined,
    hasTotals: rowOf('lane_totals') !== undefined,
    mayRead: rowOf('lane_totals')?.[1] === 't',
    mayCreate: rowOf('records')?.[2] === 't',
  };
}

/** The statements that add what is missing and count anew, for a transaction that has the schema as its search path. */
export function laneCountsSql(hasTriggers: boolean): string[] {
  return hasTriggers ? [TOTALS] : [TRIGGERS, TOTALS];
}

/** The triggers have a transaction of their own, since writers wait for it. `settings` apply to each. */
export async function addLaneCounts(
  client: Queryable,
  schema: string,
  settings: readonly string[] = [],
): Promise<void> {
  const locals = [`search_path = ${identifier(schema)}`, 'enable_seqscan = on', ...settings];
  const begin = [lockSql(schema), ...locals.map((setting) => `SET LOCAL ${setting}`)].join(';');
  await query(client, begin);
  if (!(await laneCountsOf(client, schema)).hasTriggers) await query(client, `${TRIGGERS};COMMIT;${begin}`);
  await query(client, `${TOTALS};COMMIT`);
}

/** Whether the totals can be read. It adds them if that is allowed and quick. Otherwise `tidework migrate` does. */
export async function useLaneCounts(client: Queryable, schema: string): Promise<boolean> {
  const { hasTotals, mayRead, mayCreate } = await laneCountsOf(client, schema);
  if (hasTotals || !mayCreate) return mayRead;
  try {
    await addLaneCounts(client, schema, ["lock_timeout = '1500ms'", "statement_timeout = '3s'"]);
  } catch (error) {
    if (!isServerError(error)) throw error;
    await query(client, 'ROLLBACK');
  }
  return (await laneCountsOf(client, schema)).mayRead;
}
