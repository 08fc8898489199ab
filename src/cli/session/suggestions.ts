// A name that matches nothing looks just like an empty result, so commands say which it is.

import { suggest } from '../../core/base/options/suggest.ts';
import type { App } from '../../core/contracts/app.ts';
import type { JobCounts } from '../../core/contracts/job.ts';
import type { QueueClient } from '../../core/queue/client.ts';
import { segment } from '../../core/queue/records/keys.ts';
import type { Subplan, Transaction } from '../../core/queue/records/transaction.ts';

type Lists = Pick<App, 'jobs' | 'queues'>;

/** How many of the newest jobs are looked at for the names of tasks. */
const SAMPLE = 200;

/** The one of the other names that is likeliest to have been meant, if any is close. */
export function nearest(typed: string, names: readonly string[]): string | undefined {
  const others = names.filter((name) => name !== typed);
  return /^Did you mean "(.*)"\?$/s.exec(suggest(typed, others, ''))?.[1];
}

export function didYouMean(near: string | undefined): string {
  return near === undefined ? '' : ` Did you mean "${near}"?`;
}

const isEmpty = (counts: JobCounts): boolean => Object.values(counts).every((count) => count === 0);

/** A warning, if the queue has no jobs. */
export async function queueWarning({ jobs, queues }: Lists, queue: string): Promise<string | undefined> {
  if (!isEmpty(await jobs.counts({ queue }))) return undefined;
  const names = (await queues.list()).map(({ name }) => name);
  return `No job is in the queue "${queue}".${didYouMean(nearest(queue, names))}`;
}

/** A warning, if the task has no jobs. */
export async function taskWarning({ jobs }: Lists, task: string): Promise<string | undefined> {
  if (!isEmpty(await jobs.counts({ task }))) return undefined;
  const names = (await jobs.list({ limit: SAMPLE, values: false })).jobs.map((job) => job.task);
  return `No job is of the task "${task}".${didYouMean(nearest(task, names))}`;
}

/** A warning, if the app's namespace has no jobs while one of a near name has. */
export async function namespaceWarning(client: QueueClient, namespace: string): Promise<string | undefined> {
  const names = await client.query(namespacesWithJobs);
  const near = names.includes(segment(namespace)) ? undefined : nearest(namespace, names);
  return near && `No job is in the namespace "${namespace}".${didYouMean(near)}`;
}

/** Gives the namespaces in the escaped form that keys have. */
export function* namespacesWithJobs(tx: Transaction): Subplan<string[]> {
  const [lanes] = yield* tx.read([{ kind: 'lanes', index: 'list', from: ' ', to: '~' }]);
  return [...new Set(lanes.map((lane) => lane.split('/', 1)[0] || 'default'))];
}
