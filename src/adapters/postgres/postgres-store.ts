import { hasCode, TideworkError, UsageError } from '../../core/base/errors.ts';
import { aName, checkOptions, checkThat } from '../../core/base/options/check-options.ts';
import { pauseAfter, sleep } from '../../core/base/time/clock.ts';
import { monotonicNow } from '../../core/base/time/real-time.ts';
import type { Change, Plan, QueueStore, Read, Reply, TransactOptions } from '../../core/contracts/queue-store.ts';
import { notOpen } from '../../core/queue/stores/store-kit.ts';
import { executorOf } from './callers-transaction.ts';
import { ChangeFeed } from './change-feed.ts';
import { Connections } from './connections.ts';
import { explain, isLockTimeout } from './errors.ts';
import { insertIn } from './insert-in.ts';
import { useLaneCounts } from './lane-counts.ts';
import { addressOf, type PostgresPool } from './pools.ts';
import { type Receipt, Receipts } from './receipts.ts';
import { Retries } from './retries.ts';
import { migrate, nameOf } from './schema.ts';
import { Selects } from './selects.ts';
import { ServerClock } from './server-clock.ts';
import { type PlanResult, Session, type StoreSchema } from './session.ts';
import { localSettings, type Queryable } from './statements.ts';
import { type Progress, Transactions } from './transactions.ts';

export interface PostgresStoreOptions {
  /** A `postgres://` URL. It may name the schema, as in `?schema=jobs`. */
  readonly url?: string | undefined;
  /** Your own `pg` pool, instead of `url`. You end it. */
  readonly pool?: PostgresPool | undefined;
  /** A schema that holds nothing else. It is made if it is missing. Default `'tidework'`. */
  readonly schema?: string | undefined;
}

/** Statements that share a round trip are one transaction. */
const ONE_SNAPSHOT = 'SET TRANSACTION ISOLATION LEVEL REPEATABLE READ';

/** How long a commit whose answer was lost is looked for, while the server is away. */
const LONGEST_DOUBT = 30_000;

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
  readonly #receipts: Receipts;
  readonly #transactions: Transactions;
  #connections: Connections | undefined;

  constructor(source: string | PostgresPool, schema: string) {
    this.location = `${addressOf(source)} ${schema}`;
    this.#source = source;
    this.#target = { schema, name: nameOf(schema), selects: new Selects(schema), clock: new ServerClock() };
    this.#feed = new ChangeFeed(schema);
    this.#receipts = new Receipts(schema);
    this.#transactions = new Transactions(this.#target, this.#feed, this.#receipts);
  }

  async open(): Promise<void> {
    if (this.#connections) return;
    this.#connections = await Connections.to(this.#source);
    try {
      await this.#attempt(async (client) => {
        const { schema, name, selects } = this.#target;
        await migrate(client, schema, name);
        selects.hasLaneCounts = await useLaneCounts(client, schema);
      });
    } catch (error) {
      await this.close();
      throw error;
    }
    this.#feed.start(this.#connections);
  }

  async transact<T>(plan: Plan<T>, options?: TransactOptions): Promise<T> {
    const result = await this.#attempt<PlanResult<T>>(
      (client, progress) => this.#transactions.run(client, plan, progress, options?.optimistic),
      options,
    );
    if ('thrown' in result) throw result.thrown;
    this.#feed.tell(result.commit.notices);
    return result.commit.result;
  }

  async transactIn<T>(transaction: unknown, plan: Plan<T>): Promise<T> {
    const execute = executorOf(transaction);
    for (;;) {
      const result = await insertIn(execute, this.#target, this.#feed, plan).catch((error) => {
        throw hasCode(error, 'USAGE') ? error : explain(this.#target.name, error);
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
    this.#feed.stop();
    await connections?.close();
  }

  /** Tries again whatever is known to have been rolled back. */
  async #attempt<T>(
    work: (client: Queryable, progress: Progress<T>) => Promise<T>,
    { urgent, noWait }: TransactOptions = {},
  ): Promise<T> {
    const { name } = this.#target;
    for (const retries = new Retries(); ; ) {
      if (!this.#connections) throw notOpen(name);
      const progress: Progress<T> = { phase: 'connecting' };
      try {
        const connected = (client: Queryable): Promise<T> =>
          work(client, Object.assign(progress, { phase: 'reading' }));
        return await this.#connections.use(connected, { deadline: retries.deadline, urgent });
      } catch (error) {
        const { phase, committing } = progress;
        if (committing && (await this.#wasCommitted(committing.receipt, error))) return committing.result;
        if (noWait && phase === 'writing' && isLockTimeout(error))
          throw new TideworkError('STORE_BUSY', 'An open transaction has inserted one of the ids.');
        const pause = phase === 'connecting' ? undefined : retries.after(error);
        if (pause === undefined) throw explain(name, error, false);
        await sleep(pause);
      }
    }
  }

  /** Rejects if the server stays away for too long to find out. */
  async #wasCommitted(receipt: Receipt, error: unknown): Promise<boolean> {
    const giveUpAt = monotonicNow() + LONGEST_DOUBT;
    for (let tries = 0; this.#connections && (tries < 2 || monotonicNow() < giveUpAt); tries++) {
      const look = (client: Queryable): Promise<boolean | undefined> => this.#receipts.wasCommitted(client, receipt);
      const committed = await this.#connections.use(look).catch(() => undefined);
      if (committed !== undefined) return committed;
      await sleep(pauseAfter(tries, 500));
    }
    throw explain(this.#target.name, error, true);
  }
}
