import type { Client, ClientConfig, Pool, PoolClient } from 'pg';
import { StoreError } from '../../core/base/errors.ts';
import { requireFile, resolveDependency } from '../system/installed-packages.ts';
import { configureSession, query } from './statements.ts';

/** A `Pool` from `pg`, described here so that these types also load in a project without the types of `pg`. */
export interface PostgresPool {
  connect(): Promise<unknown>;
  readonly totalCount: number;
}

const CONNECT_TIMEOUT = 10_000;

/** Names the database that a URL or a pool connects to, without its password. */
export function addressOf(source: string | PostgresPool): string {
  const settings: ClientConfig = typeof source === 'string' ? { connectionString: source } : Object(source).options;
  const { connectionString, user, host, port, database } = settings ?? {};
  const url = connectionString ?? `postgres://${user}@${host}:${port}/${database}`;
  return url.replace(/(:\/\/[^:/@]*):.*@/, '$1@').replace(/([?&]\w*password=)[^&]*/gi, '$1');
}

/** Bundlers pass over a missing package only if its import stands in a `try`. */
async function loadDriver(): Promise<typeof import('pg').default> {
  try {
    return (await import('pg')).default;
  } catch (cause) {
    // pg is CommonJS, which fails in an ES module bundle that has no `require`.
    const installed = resolveDependency('pg');
    if (installed) return requireFile(installed);
    throw new StoreError('STORE_UNAVAILABLE', 'PostgreSQL needs its driver. Run: npm install pg', { cause });
  }
}

/** Connections to one database, from the user's pool or from one of our own. */
export class Connections {
  readonly #pool: Pool;
  readonly #owned: boolean;
  readonly #configured = new WeakSet<PoolClient>();
  /** A broken idle connection emits `error`, which would end the process if unhandled. The pool drops it. */
  readonly #ignore = (): void => {};

  private constructor(pool: Pool, owned: boolean) {
    this.#pool = pool.on('error', this.#ignore);
    this.#owned = owned;
  }

  static async to(source: string | PostgresPool): Promise<Connections> {
    if (typeof source !== 'string') return new Connections(source as Pool, false);
    const pg = await loadDriver();
    const settings = { connectionTimeoutMillis: CONNECT_TIMEOUT, keepAlive: true, allowExitOnIdle: true };
    const pool = new pg.Pool({ connectionString: source, fallback_application_name: 'tidework', ...settings });
    return new Connections(pool, true);
  }

  /** If `work` fails, its transaction is rolled back, or else its connection is closed. */
  async use<T>(work: (client: PoolClient) => Promise<T>): Promise<T> {
    const client = (await this.#pool.connect()).on('error', this.#ignore);
    let broken = false;
    try {
      if (this.#owned && !this.#configured.has(client)) await configureSession(client);
      this.#configured.add(client);
      return await work(client);
    } catch (error) {
      // Only an error from the server has a severity. After any other, the connection may never answer.
      broken = !Object(error).severity || !(await query(client, 'ROLLBACK').catch(() => false));
      throw error;
    } finally {
      client.release(broken);
      client.off('error', this.#ignore);
    }
  }

  /** A connection outside the pool, since one that listens is never given back. */
  newClient(): Client {
    const pool = this.#pool as Pool & { Client: new (config: ClientConfig) => Client };
    return new pool.Client(pool.options).on('error', this.#ignore);
  }

  async close(): Promise<void> {
    if (this.#owned) await this.#pool.end();
    else this.#pool.off('error', this.#ignore);
  }
}
