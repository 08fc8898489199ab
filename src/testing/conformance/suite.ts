import type { MaybePromise } from '../../core/base/codec/codec.ts';
import type { QueueStore } from '../../core/contracts/queue-store.ts';
import type { ConformanceCheck } from './check.ts';

/** Makes empty storage, and gives a function that makes an unopened connection to it at each call. */
export type NewStorage<Connection = QueueStore> = () => MaybePromise<() => MaybePromise<Connection>>;

/** Gets an open connection, and a way to open more to the same storage. */
export type Check<Connection> = (first: Connection, connect: () => Promise<Connection>) => Promise<void>;

/** Gives each check storage of its own, and closes what it opened. */
export function suiteOf<Connection extends Pick<QueueStore, 'open' | 'close'>>(
  subject: string,
  checks: Record<string, Check<Connection>>,
  newStorage: NewStorage<Connection>,
): ConformanceCheck[] {
  return Object.entries(checks).map(([name, check]) => ({
    name: `${subject} ${name}`,
    async run() {
      const newConnection = await newStorage();
      const opened: Connection[] = [];
      const connect = async (): Promise<Connection> => {
        const connection = await newConnection();
        await connection.open();
        opened.push(connection);
        return connection;
      };
      try {
        await check(await connect(), connect);
      } finally {
        await Promise.all(opened.map((connection) => connection.close()));
      }
    },
  }));
}
