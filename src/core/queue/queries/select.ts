import type { CountFilter, JobCounts } from '../../contracts/job.ts';
import { JOB_STATES, type JobState } from '../../contracts/job-state.ts';
import type { CountRead, IndexName, KeyRange, RangeRead, RecordContent } from '../../contracts/queue-store.ts';
import type { Job } from '../../model/job.ts';
import { type Keys, segment } from '../records/keys.ts';
import { inLane, peekAt, within } from '../records/ranges.ts';
import type { Subplan, Transaction } from '../records/transaction.ts';

/** A page first reads about this many jobs at most, shared among its lanes. */
const FIRST_READ = 2000;

export interface Selection extends CountFilter {
  readonly states: readonly JobState[];
  readonly tag?: string | undefined;
  readonly parent?: string | undefined;
  readonly limit: number;
  /** Only jobs whose `order` is lower. */
  readonly before?: string | undefined;
  /** Only jobs whose `order` is higher. */
  readonly after?: string | undefined;
  readonly oldestFirst?: boolean;
  /** Gives false for a job that must not be found by its tags. */
  readonly showsTags?: (job: Job) => boolean;
}

/** The index and prefix under which jobs are listed by state, task and queue. A subject has its own list, of pointers. */
function rootOf(keys: Keys, subject: string | undefined): [index: IndexName, prefix: string] {
  return subject ? ['id', keys.of('subject', `${segment(subject)}/`)] : ['list', keys.of('in')];
}

/** The pairs of task and queue that have jobs, each as `task/queue` in key segments. */
export function* routes(tx: Transaction, { task, queue, subject }: CountFilter): Subplan<string[]> {
  const [lanes] = yield* tx.read([{ kind: 'lanes', ...within(...rootOf(tx.keys, subject)) }]);
  const matches = (name: string | undefined, part: string | undefined): boolean => !name || segment(name) === part;
  const pairs = lanes.map((lane) => lane.split('/').slice(-2));
  return [
    ...new Set(pairs.filter((pair) => matches(task, pair[0]) && matches(queue, pair[1])).map((pair) => pair.join('/'))),
  ];
}

export function jobsIn(keys: Keys, state: JobState, route: string, subject?: string): KeyRange {
  const [index, root] = rootOf(keys, subject);
  return inLane(index, `${root}${state}/${route}`);
}

export function countReads(keys: Keys, routes: readonly string[], subject?: string): CountRead[] {
  return routes.flatMap((route) =>
    JOB_STATES.map((state) => ({ kind: 'count', ...jobsIn(keys, state, route, subject) }) as const),
  );
}

/** Adds up the answers to `countReads`. */
export function toCounts(answers: readonly number[]): JobCounts {
  const counts = Object.fromEntries(JOB_STATES.map((state) => [state, 0])) as JobCounts;
  for (const [index, count] of answers.entries()) counts[JOB_STATES[index % JOB_STATES.length] as JobState] += count;
  return counts;
}

export function* countJobs(tx: Transaction, filter: CountFilter): Subplan<JobCounts> {
  return toCounts(yield* tx.read(countReads(tx.keys, yield* routes(tx, filter), filter.subject)));
}

/** By default newest first. `among` names the routes to look in, where the caller knows them. */
export function* selectJobs(tx: Transaction, selection: Selection, among?: string[]): Subplan<Job[]> {
  const { keys } = tx;
  const { tag, parent, subject, states, limit } = selection;
  if (parent) return yield* selectByPointer(tx, [inLane('id', keys.of('child', segment(parent)))], selection);
  if (tag && !subject) return yield* selectByPointer(tx, [inLane('id', keys.of('tag', segment(tag)))], selection);

  // Every state of every route is read at one moment, so a job that is changing state is seen exactly once.
  const ranges = (among ?? (yield* routes(tx, selection))).flatMap((route) =>
    states.map((state) => jobsIn(keys, state, route, subject)),
  );
  if (subject) return yield* selectByPointer(tx, ranges, selection);
  // Among many lanes most give few of the page, so only those that may have more of it are read further.
  for (const depths = ranges.map(() => Math.min(limit, Math.ceil(FIRST_READ / ranges.length) + 1)); ; ) {
    const answers = yield* tx.read(ranges.map((range, at) => firstIn(range, depths[at] as number, selection)));
    const lanes = answers.map((records) => tx.peek(records));
    const page = lanes
      .flat()
      .sort((a, b) => compare(a.order, b.order, selection))
      .slice(0, limit);
    const last = page[limit - 1];
    const mayHaveMore = (deepest?: Job): boolean =>
      !!deepest && (!last || compare(deepest.order, last.order, selection) < 0);
    const shallow = depths.flatMap((depth, at) => (depth < limit && mayHaveMore(lanes[at]?.[depth - 1]) ? at : []));
    if (shallow.length === 0) return page;
    for (const at of shallow) depths[at] = Math.min(limit, 8 * (depths[at] as number));
  }
}

export function isSelected(
  job: Job,
  { states, task, queue, subject, tag, showsTags }: Omit<Selection, 'limit'>,
): boolean {
  return (
    states.includes(job.state) &&
    (task ?? job.task) === job.task &&
    (queue ?? job.queue) === job.queue &&
    (subject ?? job.subject) === job.subject &&
    (!tag || (job.tags?.includes(tag) === true && showsTags?.(job) !== false))
  );
}

/** The rest of the selection, past the job of this order. */
export function past<Some extends Pick<Selection, 'oldestFirst'>>(selection: Some, order: string): Some {
  return { ...selection, [selection.oldestFirst ? 'after' : 'before']: order };
}

function* selectByPointer(tx: Transaction, lanes: readonly KeyRange[], selection: Selection): Subplan<Job[]> {
  const { limit } = selection;
  const orderOf = ({ id }: RecordContent): string => id.slice(id.indexOf('|') + 1);

  const found: Job[] = [];
  for (let rest = selection, batch = limit; found.length < limit; batch = Math.min(batch * 4, 2000)) {
    const answers = yield* tx.read(lanes.map((lane) => firstIn(lane, batch, rest)));
    const pointers = answers
      .flat()
      .sort((a, b) => compare(orderOf(a), orderOf(b), selection))
      .slice(0, batch);
    found.push(...(yield* tx.load(tx.parse<string>(pointers))).filter((job) => isSelected(job, selection)));
    if (pointers.length < batch) break;
    rest = past(rest, orderOf(pointers.at(-1) as RecordContent));
  }
  return found.slice(0, limit);
}

function compare(one: string, other: string, { oldestFirst = false }: Selection): number {
  return one !== other && one < other === oldestFirst ? -1 : 1;
}

function firstIn({ index, from, to }: KeyRange, limit: number, { before, after, oldestFirst }: Selection): RangeRead {
  const range = { index, from: after ? `${from + after}!` : from, to: before ? from + before : to };
  return { ...peekAt(range, limit), reverse: !oldestFirst };
}
