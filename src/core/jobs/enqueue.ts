import { InterruptedError, UsageError } from '../errors.ts';
import type { Ledger, Step } from '../storage/ledger.ts';
import type { Job, JobRequest } from './job.ts';
import { lineUp } from './rules.ts';

/** The id of the job that answers a request, or why there is none. One refusal must not undo a shared commit. */
export type Receipt = string | Error;

export function* enqueue(ledger: Ledger, requests: readonly JobRequest[], parent?: Job): Step<Receipt[]> {
  const named = requests.filter((request) => request.named).map((request) => request.id);
  if (named.length > 0) yield* ledger.load(named);
  else yield* ledger.read([]);

  return requests.map((request) => {
    const job = ledger.job(request.id) ?? ledger.save(create(request, parent, ledger), 'enqueued');
    if (job.task === request.task) return job.id;
    return new UsageError(
      `Cannot enqueue "${request.task}": the id ${job.id} is a job of "${job.task}". Use another id.`,
    );
  });
}

/** For a caller that has the transaction to itself: if one request is refused, none is stored. */
export function* enqueueAll(ledger: Ledger, requests: readonly JobRequest[], parent?: Job): Step<string[]> {
  return (yield* enqueue(ledger, requests, parent)).map((receipt) => {
    if (typeof receipt !== 'string') throw receipt;
    return receipt;
  });
}

export function attemptOver(id: string): InterruptedError {
  return new InterruptedError(id, 'this attempt is over');
}

function create(request: JobRequest, parent: Job | undefined, ledger: Ledger): Job {
  const { now, keys } = ledger;
  const job: Job = {
    namespace: keys.namespace,
    id: request.id,
    task: request.task,
    queue: request.queue,
    state: 'queued',
    priority: request.priority,
    order: ledger.nextOrder(),
    revision: 0,
    createdAt: now,
    tags: request.tags,
    parent: parent?.id,
    root: parent?.root ?? parent?.id,
    overrides: request.overrides,
    taskKeep: request.taskKeep,
    attempts: [],
    values: { input: request.input, meta: request.meta },
  };
  const runAt = request.at ?? now + (request.in ?? 0);
  return runAt > now ? lineUp(job, runAt, now) : job;
}
