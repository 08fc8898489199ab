import type { Subscriber } from 'rxjs';
import type { CallSite } from '../base/call-sites/call-site.ts';
import type { App } from '../contracts/app.ts';
import type { Jobs, LogLine, OutputChunk, RunHistory } from '../contracts/job.ts';
import type { RecordContent } from '../contracts/queue-store.ts';
import type { Schedule } from '../contracts/schedule.ts';
import type { JobRequest } from '../model/job-request.ts';
import type { Target } from '../model/tasks/target.ts';
import type { Claimer } from '../queue/claim.ts';
import type { Executor } from '../worker/executors/executor.ts';
import type { Service, WorkerSettings } from '../worker/settings.ts';
import type { Worker } from '../worker/worker.ts';

/** The rest of an app's API. The app calls each of these in its turn among the app's writes. */
export interface Operations extends Pick<App, 'queues' | 'schedules' | 'workers' | 'cache'> {
  readonly jobs: Omit<Jobs, 'list$' | 'pending$' | 'counts$'>;
  readonly job: {
    cancel(id: string, options: unknown): Promise<boolean>;
    retry(id: string, options: unknown): Promise<void>;
    send(id: string, name: string, value: Promise<Uint8Array>, options: unknown): Promise<void>;
    update(id: string, changes: unknown, input: Promise<Uint8Array> | undefined): Promise<boolean>;
    delete(id: string): Promise<boolean>;
    logs(id: string): Promise<LogLine[]>;
    history(id: string): Promise<RunHistory>;
    explain(id: string): Promise<string>;
    output(id: string, options: unknown): Promise<AsyncIterable<OutputChunk>>;
  };
  follow(view: 'list' | 'counts', filter: unknown, subscriber: Subscriber<never>): void;
  schedule(request: JobRequest, when: object, target: Target): Promise<Schedule>;
  fetchResults(ids: string[]): Promise<RecordContent[]>;
  expectReloads(): Promise<unknown>;
  newWorker(options: unknown, site: CallSite): Promise<Service>;
  newScheduler(): Service;
  /** A worker whose jobs go elsewhere, such as an outbox's. */
  workerFor(executor: Executor, settings: WorkerSettings, claim?: Claimer): Worker;
}
