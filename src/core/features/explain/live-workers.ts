import { sleep } from '../../base/time/clock.ts';
import type { Job } from '../../model/job.ts';
import type { QueueClient } from '../../queue/client.ts';
import { readWorkers, type StoredWorker } from '../../queue/describe-workers.ts';

/** A worker is in the store only after its first claim, which is a moment after `work()` has resolved. */
const JOIN_TIME = 200;

/** A worker of the first release does not say what it takes, so it may know any task. */
export function knows({ tasks, via }: StoredWorker, job: Job): boolean {
  return !tasks || (via === job.via && tasks.includes(job.task));
}

export function takes(worker: StoredWorker, job: Job): boolean {
  return knows(worker, job) && (worker.queues?.includes(job.queue) ?? true);
}

/** The live workers. If none takes the job, it looks a second time. */
export async function workersFor(client: QueueClient, job: Job): Promise<StoredWorker[]> {
  const workers = await liveWorkers(client);
  if (job.state !== 'queued' || workers.some((worker) => takes(worker, job))) return workers;
  await sleep(JOIN_TIME);
  return liveWorkers(client);
}

/** A closed tab's worker keeps its record until another worker removes it, so the store's `presence` is asked too. */
async function liveWorkers(client: QueueClient): Promise<StoredWorker[]> {
  const { presence } = client.database.store;
  const workers = await client.query(readWorkers);
  const states = await Promise.all(workers.map(({ id, present }) => (present && presence?.check(id)) ?? 'present'));
  return workers.filter((_, at) => states[at] === 'present');
}
