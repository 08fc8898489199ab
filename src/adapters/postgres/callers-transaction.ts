// Every library has its own way to run SQL in a transaction. All of them can run one statement with text for its values.

import { UsageError } from '../../core/base/errors.ts';
import { refuse } from '../../core/base/options/check-options.ts';
import { type Queryable, query } from './statements.ts';

/** Runs a statement whose one row has one column, `answer`, of text. */
export type Executor = (sql: string, values: string[]) => Promise<string>;

// biome-ignore lint/suspicious/noExplicitAny: these are the objects of libraries that are not installed here
type Foreign = Record<string, any>;

interface Library {
  readonly name: string;
  recognizes(given: Foreign): unknown;
  /** False for the library's pool, on which each statement would commit by itself. */
  isTransaction(given: Foreign): unknown;
  run(given: Foreign, sql: string, values: string[]): unknown;
}

const has = (given: Foreign, method: string): boolean => typeof given[method] === 'function';

/** The first that recognizes an object is its library. */
const LIBRARIES: readonly Library[] = [
  {
    name: 'Prisma',
    recognizes: (given) => has(given, '$queryRawUnsafe'),
    isTransaction: (given) => !has(given, '$connect'),
    run: (given, sql, values) => given.$queryRawUnsafe(sql, ...values),
  },
  {
    name: 'Drizzle',
    recognizes: (given) => has(given, 'execute') && given._?.session !== undefined,
    isTransaction: (given) => has(given, 'rollback'),
    run: (given, sql, values) =>
      given._.session.prepareQuery({ sql, params: values }, undefined, undefined, false).execute(),
  },
  {
    name: 'Kysely',
    recognizes: (given) => has(given, 'executeQuery') && has(given, 'selectFrom'),
    isTransaction: (given) => given.isTransaction,
    run: (given, sql, parameters) =>
      given.executeQuery({
        sql,
        parameters,
        query: { kind: 'RawNode', sqlFragments: [sql], parameters: [] },
        queryId: { queryId: 'tidework' },
      }),
  },
  {
    name: 'Knex',
    recognizes: (given) => has(given, 'raw') && given.client?.dialect,
    isTransaction: (given) => given.isTransaction,
    // Knex takes every question mark for a value, even one in a quoted name.
    run: (given, sql, values) =>
      given.raw(
        sql.replaceAll('?', '\\?').replace(/"[^"]*"|(\$1)\b/g, (all, value) => (value ? '?' : all)),
        values,
      ),
  },
  {
    name: 'postgres.js',
    recognizes: (given) => has(given, 'unsafe'),
    // A reserved connection, on which the caller has run BEGIN, has `release`.
    isTransaction: (given) => has(given, 'savepoint') || has(given, 'release'),
    run: (given, sql, values) => given.unsafe(sql, values),
  },
  {
    name: 'pg',
    recognizes: (given) => has(given, 'query') && (has(given, 'escapeLiteral') || 'totalCount' in given),
    isTransaction: (given) => !('totalCount' in given),
    run: async (given, sql, values) => (await query(given as Queryable, sql, values))[0],
  },
  {
    name: 'its library',
    recognizes: (given) => has(given, 'query'),
    isTransaction: () => true,
    run: (given, sql, values) => given.query(sql, values),
  },
];

const LABEL = 'The option "transaction"';

export function executorOf(transaction: unknown): Executor {
  const given: Foreign = Object(transaction);
  const library = LIBRARIES.find(({ recognizes }) => recognizes(given));
  if (!library)
    return refuse(
      LABEL,
      'a client from pg, a transaction of Drizzle, Kysely, Knex, Prisma or postgres.js, or { query(sql, params) }',
      transaction,
    );
  if (!library.isTransaction(given))
    throw new UsageError(
      `${LABEL} must be a client from pg or a transaction. This is the whole pool of ${library.name}, with which the job would not roll back.`,
    );
  return async (sql, values) => {
    const result: Foreign = Object(await library.run(given, sql, values));
    // A library may rename columns, or give each row as an array.
    const [answer] = Object.values((result.rows ?? result)[0] ?? {});
    if (typeof answer === 'string') return answer;
    throw new UsageError(`The query() of the option "transaction" must give the rows, or { rows }.`);
  };
}
