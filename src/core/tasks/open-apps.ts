import type { AppState } from '../app/app-state.ts';
import { stateOf } from '../app/producer.ts';
import { UsageError } from '../base/errors.ts';
import { perThread } from '../base/per-thread.ts';
import type { App } from '../contracts/app.ts';
import type { Definition } from '../model/tasks/definition.ts';

/** Oldest first. */
export const openApps: Set<App> = perThread('openApps', () => new Set());

/** Whether they are on one store and namespace, as when a module that opens an app is evaluated twice. */
export function shareJobs({ database: one }: AppState, { database: other }: AppState): boolean {
  const sameStore = (one.store.location ?? one.store) === (other.store.location ?? other.store);
  return sameStore && one.keys.namespace === other.keys.namespace;
}

/** The app that `task.delay()` means: the newest, if all share their jobs. */
export function theOpenApp(task: string, definition?: Definition): App {
  const apps = [...openApps];
  const app = apps.at(-1);
  const states = apps.map(stateOf);
  if (app && states.every((state) => shareJobs(state, stateOf(app)))) {
    // The worker that will run the job may belong to an earlier app.
    if (definition) states.findLast(({ registry }) => registry.get(task))?.registry.refuseDuplicate(definition);
    return app;
  }
  const problem = app
    ? 'several apps are open. Say which, with app.delay(task, input)'
    : 'no app is open in this thread. Await createApp() first, or in a handler use ctx.delay(task, input)';
  throw new UsageError(`Cannot enqueue "${task}": ${problem}.`);
}
