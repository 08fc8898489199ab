import type { Producer } from '../../core/app/producer.ts';
import { UsageError } from '../../core/base/errors.ts';
import type { App } from '../../core/contracts/app.ts';
import type { JobHandle } from '../../core/contracts/job.ts';
import type { LocalCallOptions } from '../../core/contracts/job-options.ts';
import type { Call, TaskRef } from '../../core/contracts/task.ts';
import { prepareOne } from '../../core/model/tasks/prepare-request.ts';
import { enqueueAll } from '../../core/queue/enqueue.ts';
import { PRODUCER } from '../../core/tasks/open-apps.ts';
import { needsOwnConnection } from './errors.ts';
import type { SqliteStore } from './sqlite-store.ts';

/** This does not use `instanceof`, since the store may come from another copy of Tidework. */
const isSqlite = (store: unknown): store is SqliteStore => 'transactSync' in Object(store);

/**
 * Enqueues at once, inside whatever transaction is open on the connection that you gave `sqliteStore`.
 * The job commits or rolls back with your own writes.
 *
 * @example
 * import { createApp } from 'tidework/node';
 * import { delaySync, type SqliteDatabase, sqliteStore } from 'tidework/sqlite';
 * declare const database: SqliteDatabase;
 * const app = await createApp({ store: sqliteStore({ database }) });
 * database.exec('BEGIN IMMEDIATE');
 * delaySync(app, 'welcome', { user: 7 });
 * database.exec('COMMIT');
 */
export function delaySync<Input, Result>(
  app: App<never>,
  task: TaskRef<Input, Result>,
  ...call: Call<NoInfer<Input>, LocalCallOptions>
): JobHandle<Result, Input>;
export function delaySync(app: App<never>, name: string, input?: unknown, options?: LocalCallOptions): JobHandle;
export function delaySync(app: App<never>, task: unknown, input?: unknown, options?: unknown): JobHandle {
  const producer: Producer | undefined = Object(app)[PRODUCER];
  const store = producer?.app.database.store;
  if (!(producer && isSqlite(store))) throw needsOwnConnection();
  const call = producer.call(task, options);
  const requests = prepareOne(call, input);
  if (requests instanceof Promise) {
    requests.catch(() => {});
    const problem = 'delaySync() cannot wait for a Blob or an asynchronous schema. Pass bytes, or use delay()';
    throw new UsageError(`Cannot enqueue "${call.target.name}": ${problem}.`);
  }
  const [id] = store.transactSync(producer.app.database.plan((tx) => enqueueAll(tx, requests)));
  return producer.handle(id as string);
}
