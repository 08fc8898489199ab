import { UsageError } from '../../../core/base/errors.ts';
import { aBoolean, allOf, aName, anInteger, anything } from '../../../core/base/options/check-options.ts';
import { acknowledge, receive, restarts } from '../../../core/features/forwarding/forwarded.ts';
import type { JobRequest } from '../../../core/model/job-request.ts';
import { prepareOne } from '../../../core/model/tasks/prepare-request.ts';
import { busy } from '../http/refusals.ts';
import { checkStoredText, ungrantedText } from '../values/references.ts';
import { callFor, callRequestChecks } from './calls.ts';
import { aWait, snapshotAfter } from './job.ts';
import { aBatchOf } from './lists.ts';
import type { RequestContext, Route } from './route.ts';
import { duration, fields, flag, list, named, text, value, whole } from './schemas.ts';

const FORWARDED = { task: text, input: value, options: named('CallOptions'), round: whole, afresh: flag };
const ACKNOWLEDGEMENT = { id: text, task: text, round: whole, cancelled: flag };

const anAcknowledgement = allOf({ id: aName(), task: aName(), round: anInteger(0), cancelled: aBoolean });

/** Gives the job's id. */
async function take(context: RequestContext): Promise<string> {
  const { client, access } = context;
  const checks = { ...callRequestChecks, input: anything, round: anInteger(0), afresh: aBoolean };
  const { input, round = 0, afresh, ...asked } = await context.body(checks);
  const [request] = (await prepareOne(await callFor(context, asked, { lenient: true }), input)) as [JobRequest];
  if (!request.named || request.unique)
    throw new UsageError('A forwarded job needs the option "id", and takes no "unique".');
  await checkStoredText(context, request);
  const [stored] = access.admin ? [] : await client.query((tx) => tx.load([request.id]));
  const taken = await context.backlogs.admitJobs(
    context.access.scope,
    !stored || restarts(stored, round) ? [request] : [],
    () => client.transact((tx) => receive(tx, request, { round, afresh })),
  );
  if (taken) return access.shown(request.id);
  throw busy('The job is still cleaning up after a cancel');
}

export const outboxRoutes: Route[] = [
  {
    method: 'POST',
    path: '/forwarded',
    action: 'jobs.forward',
    summary: 'Take a forwarded job, once however often it comes, and keep it until it is acknowledged',
    query: { wait: duration },
    body: fields(FORWARDED, 'task', 'options'),
    answer: named('Job'),
    serve: (context) => snapshotAfter(context, context.query({ wait: aWait }).wait ?? 0, 'omit', () => take(context)),
  },
  {
    method: 'POST',
    path: '/acknowledgements',
    action: 'jobs.acknowledge',
    summary: 'Say that forwarded jobs have ended for their sender, which cancels those that it cancelled',
    body: fields({ jobs: list(fields(ACKNOWLEDGEMENT, 'id', 'task', 'round', 'cancelled')) }, 'jobs'),
    answer: fields({}),
    async serve(context) {
      const { client, appLimits, access, tasks } = context;
      const { jobs = [] } = await context.body({ jobs: aBatchOf(anAcknowledgement) });
      // A job that could never have been stored needs no marker, and must not hold up the others.
      const possible = jobs.filter(
        ({ id, task }) =>
          (access.admin || tasks.has(task)) && Math.max(access.stored(id).length, task.length) <= appLimits.nameLength,
      );
      // The same goes for an id that holds a reference which the subject was never given.
      const refused = await ungrantedText(context, possible);
      const acknowledged = possible
        .filter(({ id }) => !refused.some((reference) => id.includes(reference)))
        .map(({ id, task, round, cancelled }) => {
          const options = { id: access.stored(id), subject: access.subject };
          const call = { target: { name: task }, options, limits: appLimits, schema: undefined };
          const [request] = prepareOne(call, undefined) as [JobRequest];
          return { request, round, cancelled };
        });
      context.limiter.charge(Math.floor(acknowledged.length / 10));
      await client.transact(function* (tx) {
        yield* tx.load(acknowledged.map(({ request }) => request.id));
        for (const { request, round, cancelled } of acknowledged) yield* acknowledge(tx, request, round, cancelled);
      });
    },
  },
];
