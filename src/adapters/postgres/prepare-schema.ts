// What `tidework migrate` does, for a role that may create what the app's own role may not.
import { UsageError } from '../../core/base/errors.ts';
import { Connections } from './connections.ts';
import { explain } from './errors.ts';
import { addLaneCounts, laneCountsOf, laneCountsSql } from './lane-counts.ts';
import { schemaInUrl } from './postgres-store.ts';
import { lockSql, MIGRATIONS, migrate, migrationSql, nameOf, storedVersion } from './schema.ts';
import { identifier, type Queryable, query } from './statements.ts';

/** Seconds. Counting the jobs of a large store takes a while. */
const LONGEST_STATEMENT = 600;

/** Brings the URL's schema up to date, and lets these roles use it. */
export function prepareSchema(url: string, roles: readonly string[]): Promise<void> {
  const schema = schemaInUrl(url);
  return connected(url, async (client) => {
    await migrate(client, schema, nameOf(schema));
    if ((await laneCountsOf(client, schema)).mayCreate) await addLaneCounts(client, schema);
    if (roles.length > 0) await query(client, grantsSql(schema, roles).join(';'));
    for (const role of roles) {
      // The server only warns of a GRANT by a role that has the right and may not pass it on.
      const [rows] = await query(client, "SELECT has_table_privilege($1, $2, 'UPDATE')", [
        role,
        `${identifier(schema)}.records`,
      ]);
      if (rows?.[0]?.[0] !== 't')
        throw new UsageError(`Nothing was granted to "${role}". Connect as the schema's owner.`);
    }
  });
}

/** What a schema has. Its `version` is zero if it is empty, and undefined if it is missing. */
interface SchemaState {
  readonly version?: number | undefined;
  readonly hasTriggers?: boolean;
}

export function stateAt(url: string): Promise<SchemaState> {
  const schema = schemaInUrl(url);
  return connected(url, async (client) => ({
    version: await storedVersion(client, schema, nameOf(schema)),
    hasTriggers: (await laneCountsOf(client, schema)).hasTriggers,
  }));
}

/** The same as `prepareSchema` does to such a schema, as one transaction. */
export function preparationSql(url: string, state: SchemaState, roles: readonly string[]): string {
  const schema = schemaInUrl(url);
  const isCurrent = state.version === MIGRATIONS.length;
  const migration = isCurrent ? `SET LOCAL search_path = ${identifier(schema)}` : migrationSql(schema, state.version);
  const counts = laneCountsSql(state.hasTriggers ?? false);
  return `${[lockSql(schema), migration, ...counts, ...grantsSql(schema, roles), 'COMMIT'].join(';\n')};`;
}

function grantsSql(schema: string, roles: readonly string[]): string[] {
  const [name, to] = [identifier(schema), `TO ${roles.map(identifier).join(', ')}`];
  const grants = [
    `GRANT USAGE ON SCHEMA ${name} ${to}`,
    `GRANT SELECT ON ${name}.format, ${name}.jobs, ${name}.lane_totals ${to}`,
    `GRANT SELECT, INSERT, UPDATE, DELETE ON ${name}.records, ${name}.changes ${to}`,
  ];
  return roles.length > 0 ? grants : [];
}

async function connected<T>(url: string, work: (client: Queryable) => Promise<T>): Promise<T> {
  const connections = await Connections.to(url);
  try {
    return await connections.use(work, { deadline: LONGEST_STATEMENT });
  } catch (error) {
    throw explain(nameOf(schemaInUrl(url)), error);
  } finally {
    await connections.close();
  }
}
