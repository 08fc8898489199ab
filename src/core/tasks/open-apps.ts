import type { CallSite } from '../base/call-sites/call-site.ts';
import { UsageError } from '../base/errors.ts';
import { perThread } from '../base/per-thread.ts';
import type { SecretReader } from '../base/secrets.ts';
import type { App } from '../contracts/app.ts';
import type { Definition } from '../model/tasks/definition.ts';
import type { Registry } from '../model/tasks/registry.ts';
import type { Database } from '../queue/records/database.ts';

/** What a task needs to know of an open app. */
export interface AppIdentity {
  readonly database: Database;
  readonly registry: Registry;
  /** Where `createApp` was called. */
  readonly site: CallSite;
  readonly runtime: { readonly secret?: SecretReader };
}

/** Where an app keeps its internals, for the entry points that build on it. */
export const PRODUCER: unique symbol = Symbol.for('tidework.producer');

/** Oldest first. */
export const openApps: Set<App> = perThread('openApps', () => new Set());

export function identityOf(app: App): AppIdentity {
  return Reflect.get(app, PRODUCER).app;
}

/** Whether they are one store and namespace, as when a module that opens an app is evaluated twice. */
export function shareJobs(one: Database, other: Database): boolean {
  const sameStore = (one.store.location ?? one.store) === (other.store.location ?? other.store);
  return sameStore && one.keys.namespace === other.keys.namespace;
}

/** The app that `task.delay()` means: the newest, if all share their jobs. */
export function theOpenApp(task: string, definition?: Definition): App {
  const apps = [...openApps];
  const app = apps.at(-1);
  const all = apps.map(identityOf);
  if (app && all.every(({ database }) => shareJobs(database, identityOf(app).database))) {
    // The worker that will run the job may belong to an earlier app.
    if (definition) all.findLast(({ registry }) => registry.get(task))?.registry.refuseDuplicate(definition);
    return app;
  }
  const problem = app
    ? 'several apps are open. Say which, with app.delay(task, input)'
    : 'no app is open in this thread. Await createApp() first, or in a handler use ctx.delay(task, input)';
  throw new UsageError(`Cannot enqueue "${task}": ${problem}.`);
}
