import { UsageError } from '../../../core/base/errors.ts';
import { anything, listOf } from '../../../core/base/options/check-options.ts';
import type { JobRequest } from '../../../core/model/job-request.ts';
import { prepareMany, prepareOne } from '../../../core/model/tasks/prepare-request.ts';
import { ITEMS_PER_JOB } from '../decoding/budget.ts';
import { tooLarge } from '../http/refusals.ts';
import { checkStoredText } from '../values/references.ts';
import { askingChecks, callFor } from './calls.ts';
import { aWait, snapshotAfter } from './job.ts';
import type { Route, Visit } from './route.ts';
import { duration, fields, list, named, text, value } from './schemas.ts';

const JOBS_PER_REQUEST = 10;

export const startRoutes: Route[] = [
  {
    method: 'POST',
    path: '/jobs',
    action: 'jobs.start',
    summary: 'Start a job. With wait, give the job once it has ended or the time is up',
    query: { wait: duration },
    body: fields({ task: text, version: text, input: value, options: named('CallOptions') }, 'task'),
    answer: { anyOf: [fields({ id: text }, 'id'), named('Job')] },
    async serve(visit) {
      const { wait } = visit.query({ wait: aWait });
      const start = (): Promise<string> => startOne(visit);
      return wait === undefined ? { id: await start() } : snapshotAfter(visit, wait, 'omit', start);
    },
  },
  {
    method: 'POST',
    path: '/map',
    action: 'jobs.map',
    summary: 'Start one job for each input',
    body: fields({ task: text, version: text, inputs: list(value), options: named('CallOptions') }, 'task', 'inputs'),
    answer: fields({ ids: list(text) }, 'ids'),
    async serve(visit) {
      const { inputs, ...asking } = await visit.body({ ...askingChecks, inputs: listOf(anything) });
      if (!inputs) throw new UsageError('The request needs "inputs", an array.');
      const { items, bodyBytes } = visit.limits;
      if (inputs.length * ITEMS_PER_JOB > items) throw tooLarge(`has over ${items / ITEMS_PER_JOB} inputs`, 'items');
      const requests = await prepareMany(await callFor(visit, asking), inputs);
      const { meta = [], tags = [] } = requests[0] ?? {};
      if (
        requests.length * (meta.length + JSON.stringify(tags).length) > bodyBytes ||
        requests.length * tags.length > items
      ) {
        throw tooLarge('has too much in "meta" and "tags", which are stored with each job', 'bodyBytes');
      }
      visit.allowance.charge(Math.floor(requests.length / JOBS_PER_REQUEST));
      return { ids: await store(visit, requests) };
    },
  },
];

async function startOne(visit: Visit): Promise<string> {
  const { client, access } = visit;
  const { input, ...asking } = await visit.body({ ...askingChecks, input: anything });
  const [request] = (await prepareOne(await callFor(visit, asking), input)) as [JobRequest];
  // The server's own code may have given the subject a job under the very id that it names, with no prefix.
  const [known] =
    access.admin || !request.named ? [] : await client.query((tx) => access.findAll(tx, [access.shown(request.id)]));
  const [id] = await store(visit, [{ ...request, id: known?.id ?? request.id }], known !== undefined);
  return id as string;
}

/** A repeat adds no job, so it is answered however many are waiting. */
async function store(visit: Visit, requests: JobRequest[], isRepeat = false): Promise<string[]> {
  const { client, access } = visit;
  await checkStoredText(visit, requests);
  const ids = await visit.backlogs.admitJobs(visit.access.scope, isRepeat ? [] : requests, async () => {
    client.assertOpen();
    return client.writes.enqueue(requests);
  });
  return ids.map((id) => access.shown(id));
}
