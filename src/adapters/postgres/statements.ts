import type { Client, QueryArrayResult } from 'pg';
import { monotonicNow } from '../../core/base/time/real-time.ts';
import { canPipeline, type Parameter, Pipeline, type PreparedStatements } from './pipeline.ts';
import { unlessSilent } from './sockets.ts';

/** Columns arrive as text, whatever parsers the pool's owner has set. */
export type Rows = (string | null)[][];

export type Queryable = Pick<Client, 'query'>;

/** SQL with `$1` and so on, and their values. */
export type Statement<Value = unknown> = [text: string, values: Value[]];

const AS_TEXT = { getTypeParser: () => (text: string) => text };
const QUERY_OPTIONS = { rowMode: 'array', types: AS_TEXT } as const;

/** Seconds of silence on a client of the caller's, whose transaction may rightly wait for another. */
const CALLERS_DEADLINE = 60;
/** The server says nothing while it receives a statement, so a large one gets a second more for each of these. */
const BYTES_PER_SECOND = 2 ** 20;

/** A wait for a lock ends before the deadline of its connection, so that it is not taken for a silent network. */
export const LOCK_WAIT = '3s';
export const LOCK_TIMEOUT = `lock_timeout = '${LOCK_WAIT}'`;

/** A queue's table changes faster than its statistics, and every statement here has an index that fits it. */
const SETTINGS = [
  ...['seqscan', 'bitmapscan', 'hashjoin', 'mergejoin'].map((plan) => `enable_${plan} = off`),
  'jit = off',
  LOCK_TIMEOUT,
  // A process that is paused or cut off must not keep its locks, between statements or in the middle of a reply.
  "idle_in_transaction_session_timeout = '5s'",
  "tcp_user_timeout = '5s'",
  // The server notices a client that has gone, even in the middle of a pipeline, and frees its place among the connections.
  'tcp_keepalives_idle = 10',
  'tcp_keepalives_interval = 2',
];

/** Names a session for good. A process id alone may be given to another, as after a failover. */
export const SESSION_ID = "pid || ' ' || extract(epoch FROM backend_start)";

/** A session that is ours alone keeps its statements, since planning them costs more than running them. */
interface OwnSession {
  /** Its `SESSION_ID`. */
  readonly id: string;
  /** By text. The driver prepares a statement with a name the first time that it sees it. */
  readonly bound: Map<string, string>;
  /** By text, those made with PREPARE. */
  readonly inlined: Map<string, string>;
  /** How many names PREPARE has been given. */
  names: number;
  readonly piped: PreparedStatements;
}

const ownSessions = new WeakMap<Queryable, OwnSession>();

/** By client: how many seconds its statements may go unanswered, and when it sent the one that it waits for. */
export const timings = new WeakMap<Queryable, { readonly deadline: number; sentAt?: number | undefined }>();

async function inTime<T>(client: Queryable, values: readonly unknown[], answer: Promise<T>): Promise<T> {
  const timing = timings.get(client) ?? { deadline: CALLERS_DEADLINE };
  const bytes = values.reduce((sum: number, value) => sum + (Object(value).length ?? 0), 0);
  timing.sentAt = monotonicNow();
  const result = await unlessSilent(client, timing.deadline + Math.floor(bytes / BYTES_PER_SECOND), answer);
  timing.sentAt = undefined;
  return result;
}

async function send(client: Queryable, text: string, values?: unknown[], name?: string): Promise<Rows[]> {
  const answer = client.query({ text, ...(name && { name }), ...QUERY_OPTIONS }, values);
  const results: QueryArrayResult | QueryArrayResult[] = await inTime(client, values ?? [], answer);
  return [results].flat().map(({ rows }) => rows);
}

/** Gives each statement's rows. With `values` there can be only one. */
export function query(client: Queryable, text: string, values?: unknown[]): Promise<Rows[]> {
  const names = values && ownSessions.get(client)?.bound;
  if (names && !names.has(text)) names.set(text, `tidework_bound_${names.size}`);
  return send(client, text, values, names?.get(text));
}

/**
 * Runs statements in one round trip, up to the first that fails. Each one that ends adds its rows to `results`,
 * which so tell how far the server came before it reported an error.
 */
export async function pipeline(
  client: Queryable,
  statements: readonly Statement<Parameter>[],
  results: Rows[],
): Promise<void> {
  if (!canPipeline(client)) {
    for (const [text, values] of statements) results.push(...(await query(client, text, values)));
    return;
  }
  const answer = new Promise<void>((resolve, reject) => {
    const done = (error?: unknown): void => (error ? reject(error) : resolve());
    // A subclass of the client may return a promise.
    Promise.resolve(client.query(new Pipeline(statements, ownSessions.get(client)?.piped, results, done))).catch(done);
  });
  const values = statements.flatMap(([, values]) => values);
  await inTime(client, values, answer);
}

/**
 * Runs reads as one message, which the server gets whole or not at all, and gives the rows of each. `opening` goes first.
 * It is for keys alone: a server shows and logs the text of a message, which must not hold a job's values.
 */
export async function queryInlined(
  client: Queryable,
  opening: readonly string[],
  statements: readonly Statement<string>[],
): Promise<Rows[]> {
  const session = ownSessions.get(client);
  // If the message fails, nothing tells which of these the server has, so they get other names the next time.
  const added = new Map<string, string>();
  const texts = statements.map(([text, values]) => {
    if (!session) return inlined([text, values]);
    if (!session.inlined.has(text) && !added.has(text)) added.set(text, `tidework_inlined_${session.names++}`);
    const name = session.inlined.get(text) ?? added.get(text);
    return values.length > 0 ? `EXECUTE ${name} (${values.map(literal)})` : `EXECUTE ${name}`;
  });
  const preparing = Array.from(added, ([text, name]) => `PREPARE ${name} AS ${text}`);
  const results = await send(client, [...opening, ...preparing, ...texts].join(';\n'));
  for (const [text, name] of added) session?.inlined.set(text, name);
  return results.slice(-statements.length);
}

/** The statement with its values written into it. A quoted name is passed over, since it may hold a `$`. */
export function inlined([text, values]: Statement<string>): string {
  return text.replace(/"[^"]*"|\$(\d+)/g, (all, at) => (at ? literal(values[at - 1] as string) : all));
}

/** Whether no pooler is in the way. A pooler makes up a process id, and swaps sessions between transactions. */
export async function isDirect(client: Queryable): Promise<boolean> {
  const [backend] = await send(client, 'SELECT pg_backend_pid()');
  return Number(backend?.[0]?.[0]) === (client as { processID?: number }).processID;
}

/** Sets up a connection that nobody else uses. Unless a pooler is in the way, it keeps its settings and plans. */
export async function configureSession(client: Queryable): Promise<void> {
  if (!(await isDirect(client))) return;
  const settings = [...SETTINGS, 'plan_cache_mode = force_generic_plan'].map((one) => `SET ${one}`);
  const identity = `SELECT ${SESSION_ID} FROM pg_stat_get_activity(pg_backend_pid())`;
  const id = (await send(client, [...settings, identity].join(';'))).at(-1)?.[0]?.[0] as string;
  ownSessions.set(client, { id, bound: new Map(), inlined: new Map(), names: 0, piped: new Map() });
}

/** Undefined unless the session is ours alone. */
export function sessionIdOf(client: Queryable): string | undefined {
  return ownSessions.get(client)?.id;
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
