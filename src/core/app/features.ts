import type { Lazy } from '../base/lazy.ts';
import type { JobHandle } from '../contracts/job.ts';
import type { Verb } from '../features/control/calls.ts';
import type { Calendar } from '../features/schedules/timing.ts';
import type { AppState } from './app-state.ts';
import type { Operations } from './operations.ts';

/** The code of each feature. A page downloads one only when it first needs it. */
export interface Features {
  readonly engine: Lazy<Engine>;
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
  readonly groups: Lazy<typeof import('../features/groups/index.ts')>;
  readonly pending: Lazy<typeof import('./streams/pending.ts')>;
  readonly explain: Lazy<typeof import('./explain-job.ts')>;
  readonly deadlines: Lazy<typeof import('../features/deadlines/index.ts')>;
  readonly pauses: Lazy<typeof import('../features/pauses/index.ts')>;
  readonly fairness: Lazy<typeof import('../features/fairness/index.ts')>;
  readonly batches: Lazy<typeof import('../features/batches/claim-batches.ts')>;
  readonly resultBackend: Lazy<typeof import('../worker/result-backend.ts')>;
  readonly reloads: Lazy<typeof import('./reloads/index.ts')>;
  readonly plugins: Lazy<typeof import('./plugin-host.ts')>;
}

/**
 * Where a plugin keeps the features that it has imported statically. An app then downloads none of those, so it opens and
 * works with that plugin even if no further script can be loaded.
 */
export const BUNDLED: unique symbol = Symbol.for('tidework.bundled');

export type BundledFeatures = { readonly [Name in keyof Features]?: Features[Name]['loaded'] };

// What `engine.ts` and `job-control.ts` export is spelled out, since those files import this one.

interface Engine {
  operationsOf(app: AppState, code: Features, handleOf: (id: string) => JobHandle): Operations;
}

interface JobControl {
  changeAll(app: AppState, code: Features, verb: Verb, filter: unknown, options: unknown): Promise<number>;
  update(app: AppState, id: string, changes: unknown, input: Promise<Uint8Array> | undefined): Promise<boolean>;
}
