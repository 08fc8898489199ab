import { UsageError } from '../../core/base/errors.ts';
import { aName, checkOptions, checkThat, withMethods } from '../../core/base/options/check-options.ts';
import { sleep } from '../../core/base/time/clock.ts';
import type { Change, Commit, Plan, QueueStore, Read, Reply } from '../../core/contracts/queue-store.ts';
import { hasWrites, notOpen } from '../../core/queue/stores/store-kit.ts';
import { ChangeFeed } from './change-feed.ts';
import { addressOf, Connections, type PostgresPool } from './connection.ts';
import { explain, isConflict, isDisconnection, isDuplicate } from './errors.ts';
import { Records } from './records.ts';
import { migrate } from './schema.ts';
import { type PlanResult, Session, type StoreSchema } from './session.ts';
import { localSettings, type Queryable, query } from './statements.ts';

export interface PostgresStoreOptions {
  /** A `postgres://` URL. It may name the schema, as in `?schema=jobs`. */
  readonly url?: string | undefined;
  /** Your own `pg` pool, instead of `url`. You end it. */
  readonly pool?: PostgresPool | undefined;
  /** A schema that holds nothing else. It is made if it is missing. Default `'tidework'`. */
  readonly schema?: string | undefined;
}

const BEGIN = [
  'BEGIN ISOLATION LEVEL READ COMMITTED',
  "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'",
];

/** Statements that share a round trip are one transaction. */
const ONE_SNAPSHOT = 'SET TRANSACTION ISOLATION LEVEL REPEATABLE READ';

const MOST_RERUNS = 30;
/** After a restart, every idle connection of a pool may turn out dead in turn. */
const MOST_RECONNECTIONS = 10;

const aSchemaName = checkThat<string>(
  'a name of 1 to 63 bytes',
  (value) => Buffer.byteLength(aName()(value, 'A schema name')) <= 63,
);

/**
 * A store in PostgreSQL, which workers on many machines can share. It needs the `pg` package.
 *
 * @example
 * import { createApp } from 'tidework/node';
 * import { postgresStore } from 'tidework/postgres';
 * const app = await createApp({ store: postgresStore({ url: 'postgres://localhost/shop', schema: 'jobs' }) });
 */
export function postgresStore(options: PostgresStoreOptions): QueueStore {
  const { url, pool, schema } = checkOptions(options, 'postgresStore()', {
    url: aName(),
    pool: checkThat<PostgresPool>('a Pool from pg', (value) => typeof Object(value).totalCount === 'number'),
    schema: aSchemaName,
  });
  if (!url === !pool) throw new UsageError('postgresStore() takes either a url or a pool.');
  // The URL is not shown, since it may hold a password.
  if (url && !/^postgres(ql)?:\/\//i.test(url)) throw new UsageError('A PostgreSQL URL must start with postgres://.');
  return new PostgresStore(url ?? (pool as PostgresPool), schema ?? schemaInUrl(url));
}

export function schemaInUrl(url: string | undefined): string {
  const named = new URLSearchParams(url?.split('?')[1]).get('schema');
  return named === null ? 'tidework' : aSchemaName(named, 'The schema in the URL');
}

class PostgresStore implements QueueStore {
  readonly concurrent = true;
  readonly location: string;
  readonly #source: string | PostgresPool;
  readonly #target: StoreSchema;
  readonly #feed: ChangeFeed;
  #connections: Connections | undefined;

  constructor(source: string | PostgresPool, schema: string) {
    this.location = `${addressOf(source)} ${schema}`;
    this.#source = source;
    this.#target = { schema, name: `The PostgreSQL schema "${schema}"`, records: new Records(schema) };
    this.#feed = new ChangeFeed(schema);
  }

  async open(): Promise<void> {
    if (this.#connections) return;
    this.#connections = await Connections.to(this.#source);
    try {
      await this.#attempt((client) => migrate(client, this.#target.schema, this.#target.name));
    } catch (error) {
      await this.close();
      throw error;
    }
    this.#feed.start(this.#connections);
  }

  async transact<T>(plan: Plan<T>): Promise<T> {
    const result = await this.#attempt(async (client, progress): Promise<PlanResult<T>> => {
      const result = await new Session(client, this.#target, true).run(plan, [...BEGIN, ...localSettings(client)]);
      if ('commit' in result && hasWrites(result.commit)) {
        // The write is sent apart from COMMIT, so that one that fails or times out is known to be undone.
        await this.#write(client, result.commit, true);
        progress.committing = true;
        await query(client, [...this.#feed.pruning(), 'COMMIT'].join(';'));
      } else {
        // Nothing was written, and unlike a commit, a rollback does not wait for the disk.
        await query(client, 'ROLLBACK');
      }
      return result;
    });
    if ('thrown' in result) throw result.thrown;
    this.#feed.tell(result.commit.notices);
    return result.commit.result;
  }

  async transactIn<T>(transaction: unknown, plan: Plan<T>): Promise<T> {
    const label = 'The option "transaction"';
    const client = withMethods<Queryable>('a client from pg', 'query', 'escapeLiteral')(transaction, label);
    for (;;) {
      const result = await this.#insertIn(client, plan).catch((error) => {
        throw explain(this.#target.name, error);
      });
      if (result && 'thrown' in result) throw result.thrown;
      if (result) return result.commit.result;
    }
  }

  read(reads: readonly Read[]): Promise<Reply> {
    return this.#attempt((client) =>
      new Session(client, this.#target, false).answer(reads, [ONE_SNAPSHOT, ...localSettings(client)]),
    );
  }

  watch(listener: (change: Change) => void): () => void {
    return this.#feed.watch(listener);
  }

  async close(): Promise<void> {
    const connections = this.#connections;
    this.#connections = undefined;
    await Promise.all([this.#feed.stop(), connections?.close()]);
  }

  async #write(client: Queryable, commit: Commit, own: boolean): Promise<void> {
    const announce = (values: unknown[]): string => this.#feed.announcement(commit.notices, own, values);
    await query(client, ...this.#target.records.write(commit, announce));
  }

  /** If another transaction took one of the ids, this deletes its other inserts and gives undefined, with no error. */
  async #insertIn<T>(client: Queryable, plan: Plan<T>): Promise<PlanResult<T> | undefined> {
    const result = await new Session(client, this.#target, false).run(plan, []);
    if ('thrown' in result) return result;
    const { commit } = result;
    const [rows = []] = await query(client, ...this.#target.records.insertIfAbsent(commit.insert));
    const whole = rows.length === commit.insert.length;
    const rest = whole ? {} : { delete: rows.map(([id]) => id as string), notices: [] };
    await this.#write(client, { ...commit, insert: [], ...rest }, false);
    return whole ? result : undefined;
  }

  /** Tries again whatever is known to have been rolled back. A connection lost while committing leaves that unknown. */
  async #attempt<T>(work: (client: Queryable, progress: { committing: boolean }) => Promise<T>): Promise<T> {
    const { name } = this.#target;
    for (let tries = 0; ; tries++) {
      if (!this.#connections) throw notOpen(name);
      const progress = { connected: false, committing: false };
      try {
        return await this.#connections.use((client) => {
          progress.connected = true;
          return work(client, progress);
        });
      } catch (error) {
        const conflicted = isDuplicate(error) || isConflict(error);
        const reconnect =
          progress.connected && !progress.committing && isDisconnection(error) && tries < MOST_RECONNECTIONS;
        if (!(reconnect || (conflicted && tries < MOST_RERUNS))) throw explain(name, error);
        if (conflicted) await sleep(Math.random() * tries);
      }
    }
  }
}
