import { UsageError } from '../../../core/base/errors.ts';
import { anything, listOf } from '../../../core/base/options/check-options.ts';
import type { JobRequest } from '../../../core/model/job-request.ts';
import { prepareMany, prepareOne } from '../../../core/model/tasks/prepare-request.ts';
import { ITEMS_PER_JOB } from '../decoding/budget.ts';
import { tooLarge } from '../http/refusals.ts';
import { checkStoredText } from '../values/references.ts';
import { callFor, callRequestChecks } from './calls.ts';
import { aWait, snapshotAfter } from './job.ts';
import type { RequestContext, Route } from './route.ts';
import { duration, fields, list, named, text, value } from './schemas.ts';

/** This many jobs cost as much of a caller's rate as one more request. */
export const JOBS_PER_REQUEST = 10;

export const startRoutes: Route[] = [
  {
    method: 'POST',
    path: '/jobs',
    action: 'jobs.start',
    summary: 'Start a job. With wait, give the job once it has ended or the time is up',
    query: { wait: duration },
    body: fields({ task: text, version: text, input: value, options: named('CallOptions') }, 'task'),
    answer: { anyOf: [fields({ id: text }, 'id'), named('Job')] },
    async serve(context) {
      const { wait } = context.query({ wait: aWait });
      const start = (): Promise<string> => startOne(context);
      return wait === undefined ? { id: await start() } : snapshotAfter(context, wait, 'omit', start);
    },
  },
  {
    method: 'POST',
    path: '/map',
    action: 'jobs.map',
    summary: 'Start one job for each input',
    body: fields({ task: text, version: text, inputs: list(value), options: named('CallOptions') }, 'task', 'inputs'),
    answer: fields({ ids: list(text) }, 'ids'),
    async serve(context) {
      const { inputs, ...asked } = await context.body({ ...callRequestChecks, inputs: listOf(anything) });
      if (!inputs) throw new UsageError('The request needs "inputs", an array.');
      const { items, bodyBytes } = context.limits;
      if (inputs.length * ITEMS_PER_JOB > items) throw tooLarge(`has over ${items / ITEMS_PER_JOB} inputs`, 'items');
      const requests = await prepareMany(await callFor(context, asked), inputs);
      const { meta = [], tags = [] } = requests[0] ?? {};
      const sharedBytes = meta.length + JSON.stringify(tags).length;
      if (requests.length * sharedBytes > bodyBytes || requests.length * tags.length > items) {
        throw tooLarge('has too much in "meta" and "tags", which are stored with each job', 'bodyBytes');
      }
      context.limiter.charge(Math.floor(requests.length / JOBS_PER_REQUEST));
      return { ids: await store(context, requests) };
    },
  },
];

async function startOne(context: RequestContext): Promise<string> {
  const { client, access } = context;
  const { input, ...asked } = await context.body({ ...callRequestChecks, input: anything });
  const [request] = (await prepareOne(await callFor(context, asked), input)) as [JobRequest];
  // The server's own code may have given the subject a job under the very id that it names, with no prefix.
  const mayExist = request.named && !access.admin;
  const [known] = mayExist ? await client.query((tx) => access.findAll(tx, [access.shown(request.id)])) : [];
  const [id] = await store(context, [{ ...request, id: known?.id ?? request.id }], known !== undefined);
  return id as string;
}

/** A repeat adds no job, so it is answered however many are waiting. */
async function store(context: RequestContext, requests: JobRequest[], isRepeat = false): Promise<string[]> {
  const { client, access } = context;
  await checkStoredText(context, requests);
  const ids = await context.backlogs.admitJobs(context.access.scope, isRepeat ? [] : requests, async () => {
    client.assertOpen();
    return client.writes.enqueue(requests);
  });
  return ids.map((id) => access.shown(id));
}
