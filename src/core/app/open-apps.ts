import { UsageError } from '../errors.ts';
import { perThread } from '../per-thread.ts';
import type { App } from './types.ts';

export const openApps: Set<App> = perThread('openApps', () => new Set());

/** The app that `task.delay()` means. */
export function theOpenApp(task: string): App {
  const [app, another] = openApps;
  if (app && !another) return app;
  const problem = app
    ? 'several apps are open. Say which, with app.delay(task, input)'
    : 'no app is open in this thread. Await createApp() first, or in a handler use ctx.delay(task, input)';
  throw new UsageError(`Cannot enqueue "${task}": ${problem}.`);
}
