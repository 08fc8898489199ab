import { encodeError } from '../../../base/codec/encode-error.ts';
import { LimitError } from '../../../base/errors.ts';
import type { Run } from '../../../model/fields/workflow.ts';
import { amend, type Job, MARK, withValue } from '../../../model/job.ts';
import { asParent } from '../../../queue/attempt-requests.ts';
import { cancelChildren } from '../../../queue/cancel-children.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import { type Arrival, type Entry, type Synced, type SyncRequest, valueIn } from '../journal/entries.ts';
import { launch } from './children.ts';
import { putBackSignals, readInbox, readMessage } from './inbox.ts';
import { addPage, journalBytes, purgePages, readPages } from './pages.ts';

const INBOX_BATCH = 500;
/** A result of up to this many bytes is never refused, so that a run can still clean up. */
const ALWAYS_KEPT = 1024;

/** A running workflow's one transaction: it records what the code did, starts its calls, and takes in what has arrived. */
export function* sync(tx: Transaction, job: Job, request: SyncRequest, inboxBytes?: number): Subplan<Synced> {
  const { cancels, timers, verdict, afresh } = request;
  let run = job.run as Run;
  if (request.repeated && (run.next > request.cursor || run.begin === 'afresh')) {
    const { pages } = yield* readPages(tx, job, { kind: 'pages', from: request.cursor, withInput: false });
    return { page: pages[0], more: job.hasInbox === true };
  }
  const deliversCancel = timers !== undefined && run.cancel === 'asked';
  // A run that is about to be told of a cancel launches no cancellable calls: a worker could start them meanwhile.
  const launches = request.launches.filter(({ cancellable }) => !(deliversCancel && cancellable));
  const entries = request.entries.map((entry): Entry => {
    if (entry.type === 'ended') return { ...entry, time: tx.now };
    return entry.type === 'issued' && entry.wait !== undefined ? { ...entry, at: tx.now + entry.wait } : entry;
  });
  entries.push(...(yield* launch(tx, asParent(job, request), run, launches)));
  const wasInterrupted = (yield* cancelChildren(tx, cancels)) ?? job.wasInterrupted;
  if (launches.some(({ detached }) => !detached)) run = { ...run, calling: '' };

  const { arrivals, more } = timers
    ? yield* collect(tx, job, run, timers, inboxBytes)
    : { arrivals: [], more: job.hasInbox === true };
  // A step that ends now comes after all that arrived while it ran.
  const steps = entries.filter(({ type }) => type === 'ended');
  const others = entries.filter(({ type }) => type !== 'ended');
  // The cancel may have reached a child first. The run must get its own cancel before that result, or it would fail.
  const isOvertaken = (arrival: Arrival): boolean =>
    deliversCancel && arrival.type === 'ended' && arrival.cancelled === true;
  const all = [...others, ...arrivals.filter((arrival) => !isOvertaken(arrival)), ...steps];
  if (deliversCancel) {
    all.push({ type: 'stopped', time: tx.now }, ...arrivals.filter(isOvertaken));
    // The run counts as having acted until it says otherwise, which a forced cancel may keep it from doing.
    run = { ...run, cancel: 'told', verdict: 'acted' };
  }
  if (verdict) run = { ...run, verdict: verdict === 'resumable' ? undefined : verdict };
  // The children of a run that diverged keep running, for when its code is mended.
  if (verdict === 'diverged') run = { ...run, calling: undefined };

  const page =
    all.length > 0 ? { epoch: run.epoch, time: tx.now, entries: withinLimit(all, run, request.mostBytes) } : undefined;
  if (page) run = addPage(tx, job, run, page);
  if (run.purged < run.first) run = purgePages(tx, job, run, run.first);
  if (afresh) run = { ...run, begin: 'afresh' };
  const next = amend(job, { run, wasInterrupted, hasInbox: more || undefined, deaths: page ? undefined : job.deaths });
  if (afresh) putBackSignals(tx, withValue(withValue(next, 'input', afresh.input), 'validated', MARK), afresh.signals);
  else if (run !== job.run || next.hasInbox !== job.hasInbox || wasInterrupted !== job.wasInterrupted) tx.save(next);
  return { page, more };
}

/** A result that the journal has no room for becomes an error. That is recorded, so every replay sees the same. */
function withinLimit(entries: readonly Entry[], run: Run, mostBytes = Infinity): Entry[] {
  let bytes = journalBytes(run);
  return entries.map((entry) => {
    const size = valueIn(entry)?.length ?? 0;
    if (entry.type === 'ended' && size > ALWAYS_KEPT && bytes + size > mostBytes) {
      const problem = `A workflow's results add up to over ${mostBytes} bytes, where artifacts would keep them out of its history`;
      return { ...entry, value: undefined, error: encodeError(new LimitError(problem, 'historyBytes')) };
    }
    bytes += size;
    return entry;
  });
}

/** Takes the inbox's messages and the timers that are due, in the order of their times. */
function* collect(
  tx: Transaction,
  job: Job,
  run: Run,
  timers: readonly Arrival[],
  bytes: number | undefined,
): Subplan<{ arrivals: Arrival[]; more: boolean }> {
  const [records, more] = yield* readInbox(tx, job, INBOX_BATCH, bytes);
  for (const { id } of records) tx.removeRecord(id);
  const messages = records.flatMap((record) => readMessage(record, run) ?? []);
  const horizon = more ? (messages.at(-1)?.time ?? -Infinity) : tx.now;
  const arrivals = [...messages, ...timers.filter(({ time }) => time <= horizon)];
  return { arrivals: arrivals.sort((a, b) => a.time - b.time), more };
}
