import { encode } from '../../../core/base/codec/codec.ts';
import { newId } from '../../../core/base/ids.ts';
import { aName, anything } from '../../../core/base/options/check-options.ts';
import type { Schedule } from '../../../core/contracts/schedule.ts';
import { ScheduleNotFoundError } from '../../../core/features/schedules/errors.ts';
import { checkDefaultId, declare, listSchedules } from '../../../core/features/schedules/manage.ts';
import { ScheduleStore } from '../../../core/features/schedules/schedule-store.ts';
import type { JobRequest } from '../../../core/model/job-request.ts';
import { jobOptionsIn, prepareOne, type TaskCall } from '../../../core/model/tasks/prepare-request.ts';
import { releaseSchedule } from '../limits/schedule-index.ts';
import { admitSchedule, checkFrequency, mostWaitingOf } from '../limits/schedule-limits.ts';
import { checkStoredText } from '../values/references.ts';
import { callFor, callRequestChecks } from './calls.ts';
import type { RequestContext, Route } from './route.ts';
import { fields, flag, list, named, text, value } from './schemas.ts';

/** Spreading leaves out a value that cannot be decoded here. */
async function toWire({ access, appLimits }: RequestContext, { ...schedule }: Schedule): Promise<object> {
  const encoded = (given: unknown): unknown =>
    given === undefined ? given : encode(given, { action: 'Cannot send a schedule', root: 'input' }, appLimits);
  const [input, meta] = [await encoded(schedule.input), await encoded(schedule.meta)];
  return { ...schedule, id: access.shown(schedule.id), input, meta };
}

async function find({ app, access, param }: RequestContext): Promise<Schedule> {
  for (const id of access.candidates(param('id'))) {
    const schedule = await app.schedules.get(id);
    if (access.reaches(schedule)) return schedule as Schedule;
  }
  throw new ScheduleNotFoundError(param('id'));
}

async function declareFor(
  context: RequestContext,
  request: JobRequest,
  { options, target }: TaskCall,
): Promise<Schedule> {
  const { client, scheduling, appLimits, access, limits } = context;
  if (access.admin) return client.inTurn(() => declare(scheduling, request, options, target));
  const given = options as Record<string, unknown>;
  const id = aName(appLimits.nameLength)(given.id ?? newId(), 'The id of a schedule');
  await checkFrequency(scheduling, limits, given);
  await checkStoredText(context, [id, request]);
  const write = (): Promise<Schedule> =>
    declare(scheduling, request, { ...given, id }, target, mostWaitingOf(limits, request));
  return admitSchedule(context.storage, limits, id, request, () => client.inTurn(write));
}

const routes: Route[] = [
  {
    method: 'GET',
    path: '/schedules',
    action: 'schedules.list',
    summary: 'The schedules',
    answer: list(named('Schedule')),
    async serve(context) {
      const own = await context.client.inTurn(() => listSchedules(context.scheduling, context.access.scope));
      return Promise.all(own.map((one) => toWire(context, one)));
    },
  },
  {
    method: 'POST',
    path: '/schedules',
    action: 'schedules.declare',
    summary: 'Declare a schedule, in place of any with its id',
    body: fields({ task: text, version: text, input: value, options: named('ScheduleOptions') }, 'task', 'options'),
    answer: named('Schedule'),
    async serve(context) {
      const { input, options = {}, ...asked } = await context.body({ ...callRequestChecks, input: anything });
      // The default id is made explicit, so that it gets this subject's prefix.
      const id = options.id ?? ((options.cron ?? options.interval) === undefined ? undefined : asked.task);
      const call = await callFor(context, { ...asked, options: { ...options, id } }, { scheduled: true });
      if (context.access.admin && id !== options.id) checkDefaultId(context.scheduling, call.target);
      const [request] = await prepareOne({ ...call, options: jobOptionsIn(call.options as object) }, input);
      return toWire(context, await declareFor(context, request as JobRequest, call));
    },
  },
  {
    method: 'GET',
    path: '/schedules/:id',
    action: 'schedules.get',
    summary: 'A schedule',
    answer: named('Schedule'),
    serve: async (context) => toWire(context, await find(context)),
  },
  {
    method: 'DELETE',
    path: '/schedules/:id',
    action: 'schedules.cancel',
    summary: 'Remove a schedule',
    answer: fields({ cancelled: flag }, 'cancelled'),
    async serve(context) {
      const { id, subject } = await find(context);
      const cancelled = await context.app.schedules.cancel(id);
      if (subject) await releaseSchedule(context.storage, subject, id);
      return { cancelled };
    },
  },
  ...(['pause', 'resume'] as const).map(
    (verb): Route => ({
      method: 'POST',
      path: `/schedules/:id/${verb}`,
      action: `schedules.${verb}`,
      summary: verb === 'pause' ? "Stop making a schedule's jobs" : 'Make them again',
      answer: named('Schedule'),
      serve: async (context) => toWire(context, await context.app.schedules[verb]((await find(context)).id)),
    }),
  ),
  {
    method: 'POST',
    path: '/schedules/:id/trigger',
    action: 'schedules.trigger',
    summary: 'Start a job of a schedule now',
    answer: fields({ id: text }, 'id'),
    async serve(context) {
      const { id } = await find(context);
      const entry = await new ScheduleStore(context.storage).get(id);
      const job = await context.backlogs.admitJobs(context.access.scope, entry ? [entry.request] : [], () =>
        context.app.schedules.trigger(id),
      );
      return { id: job.id };
    },
  },
];

export const scheduleRoutes = routes.map((route): Route => ({ ...route, needs: 'schedules' }));
