import { UsageError } from '../../../core/errors.ts';
import type { JobRequest } from '../../../core/jobs/job.ts';
import { anything, listOf } from '../../../core/options/check-options.ts';
import { prepareMany, prepareOne } from '../../../core/tasks/request.ts';
import { askingChecks, callFor } from '../calls.ts';
import { tooLarge } from '../decoding/budget.ts';
import type { Route, Visit } from '../route.ts';
import { duration, fields, list, named, text, value } from '../schemas.ts';
import { aWait, snapshotAfter } from './job.ts';

const JOBS_PER_REQUEST = 10;
/** A job's record and keys take about this much memory on their way to the store. */
const ITEMS_PER_JOB = 10;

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
      const { input, ...asking } = await visit.body({ ...askingChecks, input: anything });
      const requests = await withKnownId(visit, await prepareOne(await callFor(visit, asking), input));
      const start = async (): Promise<string> => (await store(visit, requests))[0] as string;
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

/** The server's own code may have given the subject a job under the very id that it names, with no prefix. */
async function withKnownId({ state, access }: Visit, requests: JobRequest[]): Promise<JobRequest[]> {
  const [request] = requests;
  if (access.admin || !request?.named) return requests;
  const [known] = await state.query((ledger) => access.findAll(ledger, [access.shown(request.id)]));
  return known ? [{ ...request, id: known.id }] : requests;
}

async function store({ state, access }: Visit, requests: JobRequest[]): Promise<string[]> {
  state.assertOpen();
  return (await state.writes.enqueue(requests)).map((id) => access.shown(id));
}
