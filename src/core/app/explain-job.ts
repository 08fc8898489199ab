// Connects `job.explain()` to an app. A page loads it when it first asks.

import type { RunStep } from '../contracts/job.ts';
import { explain } from '../features/explain/index.ts';
import { OUTBOX_STATUS, type OutboxPlugin } from '../features/forwarding/outbox-plugin.ts';
import type { AppState } from './app-state.ts';

export function explainJob(
  app: AppState,
  id: string,
  history: (id: string) => Promise<{ steps: RunStep[] }>,
): Promise<string> {
  const plugins = app.plugins?.running.map(({ plugin }) => plugin as Partial<OutboxPlugin>) ?? [];
  return explain(app.client, id, {
    isOffline: app.runtime.device?.isOnline() === false,
    idOf: (job) => job.id,
    outboxFor: (job) => plugins.map((plugin) => plugin[OUTBOX_STATUS]?.(job)).find(Boolean),
    stepsOf: async (job) => (await history(job.id)).steps,
  });
}
