import * as engine from '../../core/app/engine.ts';
import * as explain from '../../core/app/explain-job.ts';
import * as control from '../../core/app/job-control.ts';
import * as plugins from '../../core/app/plugin-host.ts';
import * as reloads from '../../core/app/reloads/index.ts';
import * as pending from '../../core/app/streams/pending.ts';
import { bundled } from '../../core/base/lazy.ts';
import type { App } from '../../core/contracts/app.ts';
import * as artifacts from '../../core/features/artifacts/artifact-store.ts';
import * as batches from '../../core/features/batches/claim-batches.ts';
import * as cache from '../../core/features/cache/index.ts';
import * as deadlines from '../../core/features/deadlines/index.ts';
import * as fairness from '../../core/features/fairness/index.ts';
import * as followUps from '../../core/features/follow-ups/index.ts';
import * as groups from '../../core/features/groups/index.ts';
import * as output from '../../core/features/output/index.ts';
import * as pauses from '../../core/features/pauses/index.ts';
import * as calendar from '../../core/features/schedules/calendar.ts';
import * as schedules from '../../core/features/schedules/index.ts';
import * as workflows from '../../core/features/workflows/runs/index.ts';
import * as limitChecks from '../../core/model/tasks/check-limits.ts';
import * as memory from '../../core/queue/stores/memory-store.ts';
import * as resultBackend from '../../core/worker/result-backend.ts';
import { type BrowserAppOptions, openBrowserApp, type Persisting } from './open-app.ts';

export interface ServiceWorkerApp extends App, Persisting {}

/**
 * The browser's `createApp` with everything imported statically, since service workers forbid `import()`.
 *
 * @example
 * import { createApp } from 'tidework/service-worker';
 * const app = await createApp({ store: 'indexeddb:my-app' });
 */
export function createApp(options?: BrowserAppOptions): Promise<ServiceWorkerApp> {
  const features = {
    engine: bundled(engine),
    workflows: bundled(workflows),
    schedules: bundled(schedules),
    calendar: bundled(calendar),
    cache: bundled(cache),
    artifacts: bundled(artifacts),
    memory: bundled(memory),
    limitChecks: bundled(limitChecks),
    output: bundled(output),
    control: bundled(control),
    followUps: bundled(followUps),
    groups: bundled(groups),
    pending: bundled(pending),
    explain: bundled(explain),
    deadlines: bundled(deadlines),
    pauses: bundled(pauses),
    fairness: bundled(fairness),
    batches: bundled(batches),
    resultBackend: bundled(resultBackend),
    reloads: bundled(reloads),
    plugins: bundled(plugins),
  };
  return openBrowserApp(options, features, {});
}
