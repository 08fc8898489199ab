import { encode } from '../../../core/base/codec/codec.ts';
import { anything, checkThat } from '../../../core/base/options/check-options.ts';
import { changeBatch, type Rights } from '../../../core/features/control/bulk.ts';
import {
  type BatchRequest,
  type BatchResult,
  batchChecks,
  changeChecks,
  checkChanges,
  checkFilter,
  type Verb,
} from '../../../core/features/control/calls.ts';
import { updateJob } from '../../../core/features/control/update.ts';
import { isFinal, type Job } from '../../../core/model/job.ts';
import { forbidden } from '../access/access.ts';
import { isHidden } from '../values/hidden-children.ts';
import { checkStoredText } from '../values/references.ts';
import { findToControl, mayControl } from './job.ts';
import { storedIdsIn, subjectFor } from './lists.ts';
import type { RequestContext, Route } from './route.ts';
import { fields, flag, instant, named, text, value, whole } from './schemas.ts';

/** What a batch costs of the caller's rate, in requests. */
const BATCH_COST = 50;

const aCursor = checkThat<string>('the cursor of an earlier answer', (given) =>
  /^[\da-z]{18}-[\da-z]{18}$/.test(`${given}`),
);

/** Deleting such a job would skip its clean-up. */
const isRunUnderWay = ({ run, state }: Job): boolean => run !== undefined && !isFinal(state);

function rightsOf(context: RequestContext, verb: Verb): Rights {
  const { access, backlogs } = context;
  if (access.admin) return {};
  return {
    showsTags: (job) => !isHidden(context, job),
    mayChange: (job) => mayControl(context, job) && !(verb === 'delete' && isRunUnderWay(job)),
    // A subject could not cancel such a job itself, so deleting its parent must not.
    mayDeleteDescendant: (job) => access.reaches(job) && isFinal(job.state),
    admit: (jobs, write) => backlogs.admitJobs(access.scope, jobs, write),
  };
}

async function changeSome(context: RequestContext, verb: Verb, request: BatchRequest): Promise<BatchResult> {
  const { client, access } = context;
  const { filter, force } = request;
  if (force && !access.admin) throw forbidden('Only an admin may skip clean-up. Cancel without "force".');
  const subject = subjectFor(access, filter.subject);
  const related = await client.query((tx) => storedIdsIn(tx, access, filter));
  if (!related) return { changed: 0 };
  const given = filter.ids;
  const ids = given && (await client.query((tx) => access.findAll(tx, given))).flatMap((job) => job?.id ?? []);
  const stored = { ...filter, ...related, ...(subject && { subject }), ...(ids && { ids }) };
  return changeBatch(context.control, verb, { ...request, filter: stored }, rightsOf(context, verb));
}

const OWN_OPTIONS = { retry: { from: { enum: ['start'] } }, cancel: { force: flag }, delete: {} };

export const controlRoutes: Route[] = [
  {
    method: 'POST',
    path: '/jobs/:id/update',
    action: 'jobs.update',
    summary: 'Change a job that waits to start',
    body: fields({ input: value, priority: whole, at: instant }),
    answer: fields({ updated: flag }, 'updated'),
    async serve(context) {
      const { client, access, appLimits, backlogs, tasks } = context;
      const { input: given, priority, at } = checkChanges(await context.body(changeChecks));
      if (priority !== undefined && !access.allows('priority'))
        throw forbidden('You may not set "priority" on this server. Leave it out.');
      const { id, parent } = await findToControl(context);
      if (parent && !access.admin) throw forbidden('You may not change a job that another job started.');
      const place = { action: `Cannot update job ${id}`, root: 'input' };
      const input = given === undefined ? given : await encode(given, place, appLimits);
      await checkStoredText(context, input);
      // Registered code may have another schema under the same name.
      const schemaOf = ({ task, via }: Job) => (via ? undefined : tasks.get(task)?.input);
      const updated = await backlogs.admit(access.scope, { jobs: 0, bytes: input?.length ?? 0 }, () =>
        client.afterWrites(() => updateJob(client.database, id, { input, priority, at }, schemaOf)),
      );
      return { updated };
    },
  },
  {
    method: 'DELETE',
    path: '/jobs/:id',
    action: 'jobs.delete',
    summary: 'Cancel a job if need be, and remove it with its children',
    answer: fields({ deleted: flag }, 'deleted'),
    async serve(context) {
      const job = await findToControl(context);
      if (!context.access.admin && isRunUnderWay(job))
        throw forbidden('Only an admin may skip clean-up. Cancel the job, and delete it once it has ended.');
      return { deleted: (await changeSome(context, 'delete', { filter: { ids: [context.param('id')] } })).changed > 0 };
    },
  },
  ...(['retry', 'cancel', 'delete'] as const).map(
    (verb): Route => ({
      method: 'POST',
      path: `/bulk/${verb}`,
      action: `bulk.${verb}`,
      summary: `Of the jobs that match, ${verb} a batch. Ask again with the cursor, for as long as there is one`,
      body: fields({ filter: named('Filter'), cursor: text, dryRun: flag, ...OWN_OPTIONS[verb] }, 'filter'),
      answer: fields({ changed: whole, cursor: text }, 'changed'),
      async serve(context) {
        const { filter, ...rest } = await context.body({ ...batchChecks[verb], filter: anything, cursor: aCursor });
        const request = { ...rest, filter: checkFilter(filter, verb) };
        context.releaseBody();
        context.limiter.charge(rest.dryRun ? BATCH_COST / 5 : BATCH_COST);
        return changeSome(context, verb, request);
      },
    }),
  ),
];
