import type { Lazy } from '../base/lazy.ts';
import type { Verb } from '../features/control/calls.ts';
import type { Calendar } from '../features/schedules/timing.ts';
import type { AppState } from './app-state.ts';

/** The code of each feature. A page downloads one only when it first needs it. */
export interface Features {
  readonly workflows: Lazy<typeof import('../features/workflows/runs/index.ts')>;
  readonly schedules: Lazy<typeof import('../features/schedules/index.ts')>;
  readonly calendar: Calendar;
  readonly cache: Lazy<typeof import('../features/cache/index.ts')>;
  readonly artifacts: Lazy<typeof import('../features/artifacts/artifact-store.ts')>;
  readonly memory: Lazy<typeof import('../queue/stores/memory-store.ts')>;
  readonly limitChecks: Lazy<typeof import('../model/tasks/check-limits.ts')>;
  readonly output: Lazy<typeof import('../features/output/index.ts')>;
  readonly control: Lazy<JobControl>;
  readonly followUps: Lazy<typeof import('../features/follow-ups/index.ts')>;
  readonly deadlines: Lazy<typeof import('../features/deadlines/index.ts')>;
  readonly pauses: Lazy<typeof import('../features/pauses/index.ts')>;
  readonly fairness: Lazy<typeof import('../features/fairness/index.ts')>;
  readonly batches: Lazy<typeof import('../features/batches/claim-batches.ts')>;
  readonly resultBackend: Lazy<typeof import('../worker/result-backend.ts')>;
  readonly reloads: Lazy<typeof import('./reloads/reloading-worker.ts')>;
  readonly plugins: Lazy<typeof import('./plugin-host.ts')>;
}

/** What `job-control.ts` exports. It is spelled out, since that file imports this one. */
interface JobControl {
  changeAll(app: AppState, code: Features, verb: Verb, filter: unknown, options: unknown): Promise<number>;
  update(app: AppState, id: string, changes: unknown, input: Promise<Uint8Array> | undefined): Promise<boolean>;
}
