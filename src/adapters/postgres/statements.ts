import type { Client, QueryArrayResult } from 'pg';

/** Columns arrive as text, whatever parsers the pool's owner has set. */
export type Rows = (string | null)[][];

export type Queryable = Pick<Client, 'query'>;

/** SQL with `$1` and so on, and their values. */
export type Statement<Value = unknown> = [text: string, values: Value[]];

const AS_TEXT = { getTypeParser: () => (text: string) => text };
/** After this long, the network is assumed to have dropped the connection silently. */
const QUERY_TIMEOUT = 60_000;
const QUERY_OPTIONS = { rowMode: 'array', types: AS_TEXT, query_timeout: QUERY_TIMEOUT } as const;

/** A queue's table changes faster than its statistics, and every statement here has an index that fits it. */
const SETTINGS = [
  ...['seqscan', 'bitmapscan', 'hashjoin', 'mergejoin'].map((plan) => `enable_${plan} = off`),
  'jit = off',
  // A process that is paused or cut off must not hold its locks for ever.
  "idle_in_transaction_session_timeout = '5s'",
];

/** A session that is ours alone keeps its statements, since planning them costs more than running them. */
interface OwnSession {
  /** By text. The driver prepares a statement with a name the first time that it sees it. */
  readonly bound: Map<string, string>;
  /** By text, those made with PREPARE. */
  readonly inlined: Map<string, string>;
}

const ownSessions = new WeakMap<Queryable, OwnSession>();

async function send(client: Queryable, text: string, values?: unknown[], name?: string): Promise<Rows[]> {
  const config = { text, ...(name && { name }), ...QUERY_OPTIONS };
  const results: QueryArrayResult | QueryArrayResult[] = await client.query(config, values);
  return [results].flat().map(({ rows }) => rows);
}

/** Gives each statement's rows. With `values` there can be only one. */
export function query(client: Queryable, text: string, values?: unknown[]): Promise<Rows[]> {
  const names = values && ownSessions.get(client)?.bound;
  if (names && !names.has(text)) names.set(text, `tidework_bound_${names.size}`);
  return send(client, text, values, names?.get(text));
}

/**
 * Gives SQL that holds its values, since only statements without parameters can share a round trip.
 * It is for keys alone: a server shows and logs the text of a statement, which must not hold a job's values.
 */
export async function inlined(client: Queryable, [text, values]: Statement<string>): Promise<string> {
  const names = ownSessions.get(client)?.inlined;
  // A quoted name is passed over, since it may hold a `$`.
  if (!names) return text.replace(/"[^"]*"|\$(\d+)/g, (all, at) => (at ? literal(values[at - 1] as string) : all));
  const name = names.get(text) ?? `tidework_inlined_${names.size}`;
  if (!names.has(text)) await send(client, `PREPARE ${name} AS ${text}`);
  names.set(text, name);
  return values.length > 0 ? `EXECUTE ${name} (${values.map(literal)})` : `EXECUTE ${name}`;
}

/** Whether no pooler is in the way. A pooler makes up a process id, and swaps sessions between transactions. */
export async function isDirect(client: Queryable): Promise<boolean> {
  const [backend] = await send(client, 'SELECT pg_backend_pid()');
  return Number(backend?.[0]?.[0]) === (client as { processID?: number }).processID;
}

/** Sets up a connection that nobody else uses. Unless a pooler is in the way, it keeps its settings and plans. */
export async function configureSession(client: Queryable): Promise<void> {
  if (!(await isDirect(client))) return;
  const settings = [...SETTINGS, 'plan_cache_mode = force_generic_plan'].map((setting) => `SET ${setting}`);
  await send(client, settings.join(';'));
  ownSessions.set(client, { bound: new Map(), inlined: new Map() });
}

/** What each transaction must set for itself on this connection. */
export function localSettings(client: Queryable): string[] {
  return ownSessions.has(client) ? [] : SETTINGS.map((setting) => `SET LOCAL ${setting}`);
}

/** Quotes a string in a way that is valid whatever `standard_conforming_strings` is. */
export function literal(text: string): string {
  return `E'${text.replace(/['\\]/g, '$&$&')}'`;
}

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
