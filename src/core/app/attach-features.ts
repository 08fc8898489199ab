// The one place where features are connected to the queue and the worker.

import { hasCode } from '../base/errors.ts';
import type { Lazy } from '../base/lazy.ts';
import { systemClock } from '../base/time/clock.ts';
import { monotonicNow } from '../base/time/real-time.ts';
import type { ArtifactRequest } from '../features/artifacts/link.ts';
import type { CacheRead } from '../features/cache/entries.ts';
import type { SyncRequest } from '../features/workflows/journal/entries.ts';
import type { RunRequests } from '../features/workflows/runs/run-requests.ts';
import type { Job } from '../model/job.ts';
import { followUpOf, isUnsettled, mustStopGroup } from '../model/job-rules.ts';
import type { TaskSpec } from '../model/task-spec.ts';
import { RetryLater } from '../model/tasks/retry-later.ts';
import type { OutputRequest, PauseRequest } from '../queue/attempt-requests.ts';
import { cancelCalls } from '../queue/cancel-children.ts';
import { claim } from '../queue/claim.ts';
import type { FeaturePoints } from '../queue/feature-points.ts';
import { peekAt, within } from '../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../queue/records/transaction.ts';
import type { WorkerDependencies } from '../worker/settings.ts';
import type { AppState } from './app-state.ts';
import type { Features } from './features.ts';
import { scheduleContextOf } from './schedule-parts.ts';

const HOUR = 3_600_000;
/** How soon a worker looks again at jobs whose feature is being loaded. */
const LOADING_PAUSE = 50;
const PAUSE_AFTER_FAILED_LOAD = 2000;

interface Role {
  /** The worker runs the app's own tasks, and so declares the schedules of their launch plans. */
  readonly ownsTasks?: boolean;
  /** Its handlers run on threads, where nothing tells which features they will use. */
  readonly onThreads?: boolean;
}

export function workerDependencies(app: AppState, code: Features, role: Role = {}): WorkerDependencies {
  const { database, storage, limits, logger, version, runtime } = app;
  const { clock = systemClock, device, Forecast } = runtime;
  const features = featurePoints(app, code, role);
  const plugins = (): AppState['plugins'] => app.plugins;
  return {
    database,
    storage,
    limits,
    logger,
    version,
    clock,
    device,
    features,
    Forecast,
    resultBackend: code.resultBackend,
    plugins,
  };
}

export const isPartOfRun = (job: Job): boolean => (job.run ?? job.parentCall ?? job.hasInbox) !== undefined;
export const hasOutput = (job: Job): boolean => job.values.output !== undefined;

function featurePoints(app: AppState, code: Features, role: Role): FeaturePoints {
  const { workflows, schedules, calendar, cache, artifacts, output, followUps, deadlines, pauses, fairness, batches } =
    code;
  const { groups } = code;
  const { client, database, storage, runtime, logger } = app;
  let runRequests: RunRequests | undefined;
  let failedAt = -Infinity;
  let collectedAt = -Infinity;

  /** A plan cannot wait, so it leaves a feature's jobs as they are until the code is here. Gives when to look again. */
  function load(feature: Lazy<unknown>, now: number, which = 'that belong to workflows'): number {
    if (monotonicNow() - failedAt < PAUSE_AFTER_FAILED_LOAD) return now + PAUSE_AFTER_FAILED_LOAD;
    feature.load().catch((error) => {
      if (failedAt < 0) logger.warn(`Jobs ${which} are waiting.`, error);
      failedAt = monotonicNow();
    });
    return now + LOADING_PAUSE;
  }

  async function collectBytes(): Promise<void> {
    const kinds = ['chunk', 'trash'] as const;
    const found = await client.query((tx) => tx.read(kinds.map((kind) => peekAt(within('id', tx.keys.of(kind)), 1))));
    if (found.flat().length > 0) await (await artifacts.load()).artifactStoreOf(storage).collectIfDue();
  }

  function* settleRuns(tx: Transaction, unsettled: readonly Job[]): Subplan<number> {
    if (workflows.loaded) return yield* workflows.loaded.afterEnd(tx, unsettled);
    // The children of a run that has ended must not start, whether or not the code can be loaded.
    const ended = unsettled.filter(({ run }) => run?.calling !== undefined);
    for (const job of ended) yield* cancelCalls(tx, job);
    if (ended.length > 0) return tx.now;
    const waiting = [...unsettled, ...tx.changedJobs()].some((job) => isPartOfRun(job) && isUnsettled(job));
    return waiting ? load(workflows, tx.now) : Infinity;
  }

  const points: FeaturePoints = {
    async onStart(tasks) {
      // Loaded now, since the device may be offline by the time that the first job comes.
      const loadsAll = role.onThreads || !runtime.downloadsCode;
      const ifUsed = Object.entries({
        workflow: workflows,
        emits: output,
        followUps,
        fair: fairness,
        batch: batches,
        online: code.explain,
      });
      const used = ifUsed.filter(([option]) => loadsAll || tasks.some((task) => task[option as keyof TaskSpec]));
      const others = loadsAll ? [schedules, cache, artifacts, pauses, groups] : [];
      await Promise.all([...used.map(([, feature]) => feature), ...others].map((feature) => feature.load()));
      if (database.results) await code.resultBackend.load();
      // A command that runs one job must not leave schedules behind.
      if (role.ownsTasks && !runtime.transient && tasks.some((task) => task.schedule))
        await (await schedules.load()).declarePlans(scheduleContextOf(app, calendar), tasks);
    },

    async answer(request, attempt) {
      if (!attempt) {
        const { method, given } = request as ArtifactRequest;
        const store = (await artifacts.load()).artifactStoreOf(storage);
        return Reflect.apply(store[method], store, given);
      }
      if (request.kind === 'output') {
        const { answerOutput } = await output
          .load()
          .catch(() => Promise.reject(new RetryLater(PAUSE_AFTER_FAILED_LOAD)));
        return answerOutput(database, attempt, request as OutputRequest);
      }
      if (request.kind === 'pause') {
        const { pause } = await pauses.load();
        return database.transact((tx) => pause(tx, attempt, request as PauseRequest));
      }
      if (request.kind.startsWith('cache'))
        return (await cache.load()).answerCache(database, attempt, request as CacheRead);
      const { RunRequests } = workflows.loaded ?? (await workflows.load());
      runRequests ??= new RunRequests(database);
      return runRequests.answer(attempt, request as SyncRequest);
    },

    claim(...given) {
      const inBatches = batches.loaded?.aroundClaim(claim) ?? claim;
      return (fairness.loaded?.aroundClaim(inBatches) ?? inBatches)(...given);
    },

    *afterEnd(tx, unsettled) {
      /** Gives a feature those of the ended jobs that wait for it. */
      function* settle(feature: Features['groups'], waits: (job: Job) => unknown, which: string): Subplan<number> {
        const jobs = [...unsettled.filter(({ id }) => !tx.hasChanged(id)), ...tx.changedJobs()].filter(waits);
        if (jobs.length === 0) return Infinity;
        return feature.loaded ? yield* feature.loaded.afterEnd(tx, jobs) : load(feature, tx.now, which);
      }
      // Groups come first, since the jobs that they cancel may be the calls of workflows.
      return Math.min(
        yield* settle(groups, mustStopGroup, 'behind a failed job'),
        yield* settleRuns(tx, unsettled.filter(isPartOfRun)),
        yield* settle(followUps, followUpOf, 'with follow-ups'),
      );
    },

    *beforeDelete(tx, all, byHand) {
      let [jobs, more] = [all, false];
      for (const [feature, hasPartIn] of [
        [workflows, isPartOfRun],
        [output, hasOutput],
      ] as const) {
        if (!jobs.some(hasPartIn)) continue;
        const point: Pick<FeaturePoints, 'beforeDelete'> | undefined = feature.loaded;
        if (!point) load(feature, tx.now, 'that are to be deleted');
        const left = point && (yield* point.beforeDelete(tx, jobs, byHand));
        jobs = left?.jobs ?? jobs.filter((job) => !hasPartIn(job));
        more ||= left?.more === true;
      }
      return { jobs, more };
    },

    async maintain({ now, anyLate }, tasks) {
      if (Math.abs(now - collectedAt) >= HOUR) {
        collectedAt = now;
        collectBytes().catch((error) => {
          if (!client.closed && !hasCode(error, 'STORE_UNAVAILABLE'))
            logger.warn('Unused bytes cannot be collected yet.', error);
        });
      }
      // Without the code, a late job still fails when a claim comes to it.
      const expiry = anyLate && (await deadlines.load().catch(() => {}));
      return !!expiry && database.transact((tx) => expiry.expireLate(tx, tasks, points));
    },
  };
  return points;
}
