import type { Job, Value, ValueName } from '../../../core/model/job.ts';
import { sizeOf } from '../../../core/model/job.ts';
import { type ShownJob, shownVersionOf } from '../../../core/queue/queries/blockers.ts';
import { SHOWN, toSnapshot } from '../../../core/queue/queries/snapshots.ts';
import type { Subplan, Transaction } from '../../../core/queue/records/transaction.ts';
import type { WireJob } from '../../protocol.ts';
import { withoutTraces } from '../../stored-forms.ts';
import { hidesChildren, isHidden, outlineOf, type Viewer, withoutHiddenCauses } from './hidden-children.ts';

/** An answer ends with the job that takes it past this. */
const ANSWER_BYTES = 4 * 2 ** 20;

/** A job, and whether its reader needs the input, has it already, does not care, or does not want the result either. */
export type JobToSend = readonly [job: ShownJob, input: 'send' | 'same' | 'omit' | 'no values'];

/** A large input has a record whose id changes with it, so the end of a revision tells whether it has. */
export function revisionOf(job: ShownJob): string {
  const { input } = job.values;
  return Array.isArray(input)
    ? `${shownVersionOf(job)}/${job.order}.${input[0].split('/').at(-1)}`
    : shownVersionOf(job);
}

export function hasSameInput(job: Job, revision: string): boolean {
  const input = revisionOf(job).split('/')[1];
  return input !== undefined && input === revision.split('/')[1];
}

function valuesOf([{ values }, input]: JobToSend): Partial<Record<ValueName, Value | undefined>> {
  const names = input === 'no values' ? SHOWN.small : SHOWN.all;
  const shown = Object.fromEntries(Object.entries(values).filter(([name]) => names.test(name)));
  return { ...shown, input: input === 'send' ? values.input : undefined };
}

/** Gives as many of the jobs as fit an answer, or undefined if one changed under the read. */
export function* toWire(tx: Transaction, wanted: readonly JobToSend[], viewer: Viewer): Subplan<WireJob[] | undefined> {
  const { access } = viewer;
  const fitting: JobToSend[] = [];
  const values: Value[] = [];
  let bytes = 0;
  for (const [job, input] of wanted) {
    if (bytes > ANSWER_BYTES) break;
    const one: JobToSend = [isHidden(viewer, job) ? outlineOf(job) : job, input];
    fitting.push(one);
    for (const value of Object.values(valuesOf(one))) {
      if (value) values.push(value);
      bytes += sizeOf(value);
    }
  }
  const bytesOf = yield* tx.values(values);
  for (const value of values.map(bytesOf)) {
    if (!value) return undefined;
    if ('fault' in value) throw value.fault;
  }

  return fitting.map((one, at) => {
    const [job, input] = one;
    const own = valuesOf(one);
    const { id, parent, root, blockedBy, ...snapshot } = toSnapshot(job, (name) => {
      const value = bytesOf(own[name]);
      // The input of a follow-up holds an error.
      if (!value || access.admin || (name === 'input' && !job.parent) || name === 'meta') return value;
      const shown = withoutTraces(value);
      return name.startsWith('error') && hidesChildren(viewer) ? withoutHiddenCauses(shown, viewer) : shown;
    });
    return {
      id: access.shown(id),
      ...snapshot,
      parent: parent && access.shown(parent),
      root: access.shown(root),
      blockedBy: blockedBy && access.reaches(job.blocker) ? access.shown(blockedBy) : undefined,
      revision: revisionOf((wanted[at] as JobToSend)[0]),
      sameInput: input === 'same' || undefined,
      hasOutput: job.values.output && true,
      round: job.received?.round,
      wasReturned: job.state === 'cancelled' ? job.received?.wasReturned : undefined,
    } as WireJob;
  });
}
