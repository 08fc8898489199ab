import { WatchedJob } from '../../../core/app/streams/watched-job.ts';
import { encode, encodeLossily } from '../../../core/base/codec/codec.ts';
import {
  aBoolean,
  aName,
  anInteger,
  anything,
  aString,
  type Check,
  oneOf,
} from '../../../core/base/options/check-options.ts';
import { aDuration } from '../../../core/base/options/duration.ts';
import { explain } from '../../../core/features/explain/index.ts';
import { readOutput } from '../../../core/features/output/read.ts';
import { sendSignal } from '../../../core/features/workflows/runs/inbox.ts';
import { isFinal, type Job } from '../../../core/model/job.ts';
import { withBlockers } from '../../../core/queue/queries/blockers.ts';
import type { Subplan, Transaction } from '../../../core/queue/records/transaction.ts';
import type { WireJob } from '../../protocol.ts';
import { withoutTraces } from '../../stored-forms.ts';
import { forbidden } from '../access/access.ts';
import { checkSignal } from '../access/signals.ts';
import { isHidden, outlineOf } from '../values/hidden-children.ts';
import { checkStoredText } from '../values/references.ts';
import { type JobToSend, toWire } from '../values/wire-jobs.ts';
import type { RequestContext, Route } from './route.ts';
import { duration, fields, flag, list, named, text, value, whole } from './schemas.ts';

const LONGEST_WAIT = 60_000;
/** A longer wait counts as a stream. */
export const SHORT_WAIT = 1000;

export const aWait: Check<number> = (given, label) =>
  Math.min(aDuration(/^\d+$/.test(`${given}`) ? Number(given) : given, label), LONGEST_WAIT);

export const anIndex: Check<number> = (given, label) =>
  anInteger(0)(/^\d+$/.test(`${given}`) ? Number(given) : given, label);

function find({ client, access }: RequestContext, id: string): Promise<Job> {
  return client.query((tx) => access.find(tx, id));
}

/** Resolves when the job has ended, the time is up, or the caller has gone. */
export async function endOf(context: RequestContext, id: string, timeout: number): Promise<void> {
  const { watcher, request } = context;
  const job = await find(context, id);
  if (!isFinal(job.state))
    await new WatchedJob(job.id, watcher).result({ timeout, signal: request.signal }).catch(() => {});
}

/** `idOf` may start the job, so it runs only once the wait is sure to be allowed. Only it may hold the request's body. */
export async function snapshotAfter(
  context: RequestContext,
  wait: number,
  input: JobToSend[1],
  idOf: () => string | Promise<string>,
): Promise<WireJob> {
  const { client, access, limiter } = context;
  const release = wait > SHORT_WAIT ? limiter.hold('streams') : undefined;
  try {
    const id = await idOf();
    context.releaseBody();
    if (wait > 0) await endOf(context, id, wait);
    return await client.query(function* read(tx: Transaction): Subplan<WireJob> {
      const [job] = yield* withBlockers(tx, [yield* access.find(tx, id)]);
      return (yield* toWire(tx, [[job as Job, input]], context))?.[0] ?? (yield* read(tx));
    });
  } finally {
    release?.();
  }
}

/** A subject may watch the child jobs of a workflow, but could break it by cancelling, retrying or signalling them. */
export function mayControl({ access, tasks }: RequestContext, { task }: Job): boolean {
  return access.admin || tasks.has(task);
}

export async function findToControl(context: RequestContext): Promise<Job> {
  const job = await find(context, context.param('id'));
  if (mayControl(context, job)) return job;
  throw forbidden(`You may not act on jobs of "${job.task}". Act on the job that started this one.`);
}

export const jobRoutes: Route[] = [
  {
    method: 'GET',
    path: '/jobs/:id',
    action: 'jobs.get',
    summary: 'A job. With wait, once it has ended or the time is up',
    query: { wait: duration },
    answer: named('Job'),
    serve: (context) =>
      snapshotAfter(context, context.query({ wait: aWait }).wait ?? 0, 'send', () => context.param('id')),
  },
  {
    method: 'GET',
    path: '/jobs/:id/logs',
    action: 'jobs.logs',
    summary: "A job's log. For a subject it is empty",
    answer: list(fields({ time: whole, level: text, message: text, attempt: whole, data: value })),
    async serve(context) {
      const { id } = await find(context, context.param('id'));
      const lines = context.access.admin ? await context.app.job(id).logs() : [];
      return lines.map(({ data, ...line }) => ({
        ...line,
        data: data === undefined ? data : encodeLossily(data, Infinity),
      }));
    },
  },
  {
    method: 'GET',
    path: '/jobs/:id/history',
    action: 'jobs.history',
    summary: "A workflow's steps so far. Only an admin gets its graph",
    answer: fields({ graph: value, steps: list({ type: 'object' }) }, 'steps'),
    async serve(context) {
      const job = await find(context, context.param('id'));
      if (isHidden(context, job)) return { steps: [] };
      const { graph, steps } = await context.app.job(job.id).history();
      // A graph holds the constants of the workflow's code.
      return { graph: graph && context.access.admin ? encodeLossily(graph, Infinity) : undefined, steps };
    },
  },
  {
    method: 'GET',
    path: '/jobs/:id/explanation',
    action: 'jobs.get',
    summary: 'A sentence on what a job is doing, or why it is not running',
    answer: fields({ explanation: text }, 'explanation'),
    async serve(context) {
      const { app, client, access } = context;
      const job = await find(context, context.param('id'));
      if (isHidden(context, job))
        return { explanation: `Its state is ${job.state}, and the server shows no more of it.` };
      const explanation = await explain(client, job.id, {
        isOffline: false,
        idOf: (other) => (access.reaches(other) && !isHidden(context, other) ? access.shown(other.id) : undefined),
        outboxFor: () => undefined,
        stepsOf: async ({ id }) => (await app.job(id).history()).steps,
      });
      return { explanation };
    },
  },
  {
    method: 'GET',
    path: '/jobs/:id/output',
    action: 'jobs.output',
    summary: "A page of a job's output. For the next, give its stamp and the index after its last chunk",
    query: { from: whole, stamp: text },
    answer: fields(
      { index: whole, chunks: list(value), stamp: text, more: flag, ended: flag },
      ...['index', 'chunks', 'stamp', 'more', 'ended'],
    ),
    async serve(context) {
      const { client, access } = context;
      const { from = 0, stamp } = context.query({ from: anIndex, stamp: aString });
      const page = await client.query(function* (tx) {
        const job = yield* access.find(tx, context.param('id'));
        return yield* readOutput(tx, isHidden(context, job) ? outlineOf(job) : job, { from, stamp });
      });
      return access.admin ? page : { ...page, chunks: page.chunks.map(withoutTraces) };
    },
  },
  {
    method: 'POST',
    path: '/jobs/:id/cancel',
    action: 'jobs.cancel',
    summary: "Cancel a job. Only an admin can force it past a workflow's clean-up",
    body: fields({ force: flag }),
    answer: fields({ cancelled: flag }, 'cancelled'),
    async serve(context) {
      const { force } = await context.body({ force: aBoolean });
      if (force && !context.access.admin) throw forbidden('Only an admin may skip clean-up. Cancel without "force".');
      return { cancelled: await context.app.job((await findToControl(context)).id).cancel({ force }) };
    },
  },
  {
    method: 'POST',
    path: '/jobs/:id/retry',
    action: 'jobs.retry',
    summary: 'Run a failed or cancelled job again',
    body: fields({ from: { enum: ['start'] } }),
    answer: fields({}),
    async serve(context) {
      const options = await context.body({ from: oneOf(['start']) });
      const job = await findToControl(context);
      return context.backlogs.admitJobs(context.access.scope, isFinal(job.state) ? [job] : [], () =>
        context.app.job(job.id).retry(options),
      );
    },
  },
  {
    method: 'POST',
    path: '/jobs/:id/signals/:name',
    action: 'jobs.signal',
    summary: 'Send a workflow a signal',
    body: fields({ value, id: text }),
    answer: fields({}),
    async serve(context) {
      const name = context.param('name');
      checkSignal(context.access, context.signals, name);
      const body = await context.body({ value: anything, id: aName(context.appLimits.nameLength) });
      const { id } = await findToControl(context);
      const { client, appLimits, access, backlogs } = context;
      const bytes = await encode(body.value, { action: `Cannot send "${name}"`, root: 'value' }, appLimits);
      await checkStoredText(context, [name, bytes]);
      await backlogs.admit(access.scope, { jobs: 0, bytes: name.length + bytes.length }, () =>
        // A subject's ids are its own, or it could take that of an approval before the approval comes.
        client.transact((tx) => sendSignal(tx, id, name, bytes, body.id && access.stored(body.id))),
      );
    },
  },
];
