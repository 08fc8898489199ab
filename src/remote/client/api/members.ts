// The parts of a client that an app has too.

import { hasCode } from '../../../core/base/errors.ts';
import { aName, anObject } from '../../../core/base/options/check-options.ts';
import { anInstant } from '../../../core/base/options/duration.ts';
import { sleep } from '../../../core/base/time/clock.ts';
import type { JobCounts, JobPage, JobSnapshot, Jobs, QueueInfo, Queues } from '../../../core/contracts/job.ts';
import type { Schedule, Schedules } from '../../../core/contracts/schedule.ts';
import { type BatchResult, inBatches, type Verb } from '../../../core/features/control/calls.ts';
import { checkPending, type PendingQuery } from '../../../core/features/pending/check-pending.ts';
import { keepUntilRefreshed, type PendingSource } from '../../../core/features/pending/keep-until-refreshed.ts';
import { toSegment, type WireJob } from '../../protocol.ts';
import type { ClientConnection } from './client-connection.ts';
import { fromWire, snapshotOf } from './from-wire.ts';
import { RemoteHandle, unlessMissing } from './remote-handle.ts';

export function remoteJobs(client: ClientConnection): Jobs {
  async function page(filter: unknown = {}, signal?: AbortSignal): Promise<[JobPage, string]> {
    const query = { ...anObject(filter, 'A filter') };
    for (const name of ['since', 'until']) query[name] &&= anInstant(query[name], `The filter's "${name}"`);
    const { jobs, cursor } = await client.read<{ jobs: WireJob[]; cursor?: string }>('/jobs', query, signal);
    return [{ jobs: jobs.map(snapshotOf), cursor }, `${jobs.map(({ revision }) => revision)} ${cursor}`];
  }
  async function counts(filter: unknown = {}, signal?: AbortSignal): Promise<[JobCounts, string]> {
    const counts = await client.read<JobCounts>('/counts', anObject(filter, 'A filter'), signal);
    return [counts, Object.values(counts).join()];
  }
  async function unfinished({ filter, states }: PendingQuery, signal: AbortSignal): Promise<[JobSnapshot[], string]> {
    const pages: [JobPage, string][] = [];
    const query = { ...filter, state: states, limit: 1000 };
    do pages.push(await page({ ...query, cursor: pages.at(-1)?.[0].cursor }, signal));
    while (pages.at(-1)?.[0].cursor);
    return [pages.flatMap(([{ jobs }]) => jobs).reverse(), pages.map(([, version]) => version).join()];
  }
  const byFilter = (verb: Verb) => (filter: unknown, options?: unknown) =>
    inBatches(verb, filter, options, async (request, signal) => {
      // A long run is bound to meet the server's rate limit.
      for (; ; signal?.throwIfAborted()) {
        try {
          return await client.write<BatchResult>(`/bulk/${verb}`, request);
        } catch (error) {
          if (!hasCode(error, 'RATE_LIMITED')) throw error;
          await sleep(Object(error).retryAfter ?? 1000);
        }
      }
    });
  return {
    retry: byFilter('retry'),
    cancel: byFilter('cancel'),
    delete: byFilter('delete'),
    list: async (filter) => (await page(filter))[0],
    counts: async (filter) => (await counts(filter))[0],
    list$: (filter) => client.follow((signal) => page(filter, signal)),
    pending$: (filter, options) =>
      client.stream((subscriber) => {
        const query = checkPending(filter, options);
        const source: PendingSource = {
          lists: client.follow((signal) => unfinished(query, signal)),
          events: client.stream((inner) => client.feed.listen((event) => event && inner.next(event))),
          read: (id) => new RemoteHandle(id, client).get(),
        };
        return keepUntilRefreshed(source, query).subscribe(subscriber);
      }),
    counts$: (filter) => client.follow((signal) => counts(filter, signal)),
  };
}

export function remoteQueues(client: ClientConnection): Queues {
  const act = async <T>(verb: string, queue = 'default'): Promise<T> =>
    client.write(`/queues/${toSegment(aName()(queue, 'A queue name'))}/${verb}`);
  return {
    list: () => client.read<QueueInfo[]>('/queues'),
    async size(queue = 'default') {
      const { scheduled, queued } = await client.read<JobCounts>('/counts', { queue });
      return scheduled + queued;
    },
    pause: (queue) => act('pause', queue).then(() => {}),
    resume: (queue) => act('resume', queue).then(() => {}),
    clear: async (queue) => (await act<{ cancelled: number }>('clear', queue)).cancelled,
  };
}

export function remoteSchedules(client: ClientConnection): Schedules {
  const pathOf = (id: string): string => `/schedules/${toSegment(aName()(id, 'A schedule id'))}`;
  return {
    get: async (id) => client.read<object>(pathOf(id)).then(fromWire<Schedule>, unlessMissing(undefined)),
    list: async () => (await client.read<object[]>('/schedules')).map(fromWire<Schedule>),
    pause: async (id) => fromWire(await client.write(`${pathOf(id)}/pause`)),
    resume: async (id) => fromWire(await client.write(`${pathOf(id)}/resume`)),
    trigger: async (id) => new RemoteHandle((await client.write<{ id: string }>(`${pathOf(id)}/trigger`)).id, client),
    cancel: async (id) =>
      client
        .write<{ cancelled: boolean }>(pathOf(id), undefined, 'DELETE')
        .then(({ cancelled }) => cancelled, unlessMissing(false)),
  };
}
