import { UsageError } from '../../../core/base/errors.ts';
import {
  aBoolean,
  allOf,
  aName,
  anInteger,
  anObject,
  anything,
  type Checked,
  checkOptions,
} from '../../../core/base/options/check-options.ts';
import {
  acknowledge,
  type Delivery,
  type Receipt,
  receive,
  restarts,
} from '../../../core/features/forwarding/receive.ts';
import { dropUploads } from '../../../core/features/forwarding/uploads.ts';
import { isFinal, type Job } from '../../../core/model/job.ts';
import type { JobRequest } from '../../../core/model/job-request.ts';
import { prepareOne } from '../../../core/model/tasks/prepare-request.ts';
import type { Subplan, Transaction } from '../../../core/queue/records/transaction.ts';
import type { Receipts, WireJob } from '../../protocol.ts';
import { busy } from '../http/refusals.ts';
import { isCallersFault, toRefusal } from '../http/replies.ts';
import { checkStoredText, ungrantedText } from '../values/references.ts';
import { type JobToSend, toWire } from '../values/wire-jobs.ts';
import { callFor, callRequestChecks } from './calls.ts';
import { aWait, endOf, SHORT_WAIT, snapshotAfter } from './job.ts';
import { aBatchOf } from './lists.ts';
import type { RequestContext, Route } from './route.ts';
import { duration, fields, flag, list, named, text, value, whole } from './schemas.ts';
import { JOBS_PER_REQUEST } from './start.ts';
import { ownerOf, uploadedInput } from './uploads.ts';

const FORWARDED = { task: text, input: value, options: named('CallOptions'), round: whole, afresh: flag };
const ACKNOWLEDGEMENT = { id: text, task: text, round: whole, cancelled: flag };
const RECEIPTS = { ended: list(named('Job')), refused: list({ type: 'object' }), later: list(text) };

const forwardedChecks = { ...callRequestChecks, input: anything, round: anInteger(0), afresh: aBoolean };
const batchedChecks = { ...forwardedChecks, stopsGroup: aBoolean, trace: anObject };
const bodyChecks = {
  ...forwardedChecks,
  upload: aName(100),
  jobs: aBatchOf((job, label) => checkOptions(anObject(job, label), 'a forwarded job', batchedChecks)),
};
const anAcknowledgement = allOf({ id: aName(), task: aName(), round: anInteger(0), cancelled: aBoolean });

type Forwarded = Checked<typeof batchedChecks>;

function idsWith(wanted: Receipt, receipts: readonly [id: string, Receipt][]): string[] {
  return receipts.flatMap(([id, receipt]) => (receipt === wanted ? id : []));
}

async function requestFor(context: RequestContext, { input, ...asked }: Forwarded): Promise<JobRequest> {
  const [request] = (await prepareOne(await callFor(context, asked, { lenient: true }), input)) as [JobRequest];
  if (!request.named || request.unique || request.overrides?.onGroupFailure)
    throw new UsageError(
      'A forwarded job needs the option "id", and takes no "unique" and only the name of a "group".',
    );
  await checkStoredText(context, request);
  return request;
}

/** A job that is refused still counts for its group, and may be a repeat of one that was taken. */
async function deliveryOf(context: RequestContext, job: Forwarded): Promise<Delivery> {
  const { task = '', options, round = 0, afresh = false, stopsGroup = false } = job;
  try {
    return { round, afresh, stopsGroup, request: await requestFor(context, job) };
  } catch (refusal) {
    const { id, group } = options ?? {};
    if (!isCallersFault(refusal) || typeof id !== 'string') throw refusal;
    const stored = (name: unknown): string => context.access.stored(String(name));
    const request = { task, id: stored(id), group: group && stored(group) } as JobRequest;
    return { round, afresh, stopsGroup, request, refusal: refusal as Error };
  }
}

/** Gives the ids of the jobs, as their sender knows them, with what became of each. */
async function take(context: RequestContext, jobs: readonly Forwarded[]): Promise<[id: string, Receipt][]> {
  const { client, access, backlogs } = context;
  const deliveries: Delivery[] = [];
  for (const job of jobs) deliveries.push(await deliveryOf(context, job));
  const ids = deliveries.map(({ request }) => request.id);
  if (new Set(ids).size < ids.length) throw new UsageError('The request has two jobs with one id.');
  const stored = new Map((access.admin ? [] : await client.query((tx) => tx.load(ids))).map((job) => [job.id, job]));
  const isAdded = ({ request: { id }, round, refusal }: Delivery): boolean =>
    !refusal && (!stored.has(id) || restarts(stored.get(id) as Job, round));
  context.limiter.charge(Math.floor(jobs.length / JOBS_PER_REQUEST));
  const added = deliveries.filter(isAdded).map(({ request }) => request);
  function* store(tx: Transaction): Subplan<[id: string, Receipt][]> {
    const receipts = (yield* receive(tx, deliveries)).map((receipt, at): [string, Receipt] => [
      access.shown(ids[at] as string),
      receipt,
    ]);
    yield* dropUploads(tx, ownerOf(context), idsWith('taken', receipts));
    return receipts;
  }
  return backlogs.admitJobs(access.scope, added, () => client.transact(store));
}

/** Takes the job or the jobs of the body, and lets go of that. */
async function takeBody(context: RequestContext): Promise<{ isBatch: boolean; receipts: [string, Receipt][] }> {
  const { jobs, upload: key, ...one } = await context.body(bodyChecks);
  if (jobs && (key ?? Object.keys(one)[0])) throw new UsageError('The request has both "jobs" and a job of its own.');
  if (!key) return { isBatch: !!jobs, receipts: await take(context, jobs ?? [one]) };
  const job = aName()(one.options?.id, 'The id of a forwarded job');
  const input = await uploadedInput(context, { job, key });
  return { isBatch: false, receipts: await take(context, [{ ...one, input }]) };
}

async function receiptsAfter(context: RequestContext, wait: number, all: [string, Receipt][]): Promise<Receipts> {
  const { client, access } = context;
  const taken = idsWith('taken', all);
  const last = taken.at(-1);
  if (last && wait > 0) await endOf(context, last, Math.min(wait, SHORT_WAIT)).catch(() => {});
  const ended = await client.query(function* read(tx: Transaction): Subplan<WireJob[]> {
    const jobs = yield* tx.load(taken.map((id) => access.stored(id)));
    const toSend = jobs.filter(({ state }) => isFinal(state)).map((job): JobToSend => [job, 'omit']);
    return (yield* toWire(tx, toSend, context)) ?? (yield* read(tx));
  });
  const refused = all.flatMap(([id, receipt]) =>
    typeof receipt === 'string' ? [] : { id, ...toRefusal(receipt, access) },
  );
  return { ended, refused, later: idsWith('later', all) };
}

export const outboxRoutes: Route[] = [
  {
    method: 'POST',
    path: '/forwarded',
    action: 'jobs.forward',
    summary:
      'Take one forwarded job or several, each once however often it comes, and keep it until it is acknowledged',
    query: { wait: duration },
    body: {
      anyOf: [
        fields({ ...FORWARDED, upload: text }, 'task', 'options'),
        fields(
          { jobs: list(fields({ ...FORWARDED, stopsGroup: flag, trace: { type: 'object' } }, 'task', 'options')) },
          'jobs',
        ),
      ],
    },
    answer: { anyOf: [named('Job'), fields(RECEIPTS, 'ended', 'refused', 'later')] },
    async serve(context) {
      const { wait = 0 } = context.query({ wait: aWait });
      const { isBatch, receipts } = await takeBody(context);
      context.releaseBody();
      if (isBatch) return receiptsAfter(context, wait, receipts);
      const [[id, receipt]] = receipts as [[string, Receipt]];
      if (receipt === 'taken') return snapshotAfter(context, wait, 'omit', () => id);
      throw receipt === 'later' ? busy('The job is still cleaning up after a cancel') : receipt;
    },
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
      context.limiter.charge(Math.floor(acknowledged.length / JOBS_PER_REQUEST));
      await client.transact(function* (tx) {
        yield* tx.load(acknowledged.map(({ request }) => request.id));
        for (const { request, round, cancelled } of acknowledged) yield* acknowledge(tx, request, round, cancelled);
        yield* dropUploads(
          tx,
          ownerOf(context),
          jobs.map(({ id }) => id),
        );
      });
    },
  },
];
