import { amend, type Job, type Run } from '../../../model/job.ts';
import { withValue } from '../../../model/values.ts';
import type { Ledger, Step } from '../../../queue/records/transaction.ts';
import type { Arrival, Entry, Synced, SyncQuestion } from '../journal/entries.ts';
import { cancelChildren, launch } from './children.ts';
import { inboxRead, openLetter, post } from './inbox.ts';
import { addPage, purgePages } from './pages.ts';

const INBOX_BATCH = 500;

/** A running workflow's one transaction: it records what the code did, starts its calls, and takes in what has arrived. */
export function* sync(ledger: Ledger, job: Job, question: SyncQuestion): Step<Synced> {
  const { cancels, timers, verdict, afresh } = question;
  let run = job.run as Run;
  const hearsOfCancel = timers !== undefined && run.cancel === 'asked';
  // A worker could start these jobs before the run had cancelled them again.
  const launches = question.launches.filter(({ cancellable }) => !(hearsOfCancel && cancellable));
  const entries = question.entries.map((entry): Entry => {
    if (entry.type === 'ended') return { ...entry, time: ledger.now };
    return entry.type === 'issued' && entry.wait !== undefined ? { ...entry, at: ledger.now + entry.wait } : entry;
  });
  entries.push(...(yield* launch(ledger, job, run, launches)));
  const cutShort = (yield* cancelChildren(ledger, cancels)) ?? job.cutShort;
  if (launches.some(({ detached }) => !detached)) run = { ...run, calling: '' };

  const { arrivals, more } = timers
    ? yield* collect(ledger, job, run, timers)
    : { arrivals: [], more: job.mail === true };
  // A step that ends now comes after all that arrived while it ran.
  const [steps, others] = [
    entries.filter(({ type }) => type === 'ended'),
    entries.filter(({ type }) => type !== 'ended'),
  ];
  // The cancel may have reached a call first. The run must hear of its own before that, or it would fail.
  const isOvertaken = (arrival: Arrival): boolean =>
    hearsOfCancel && arrival.type === 'ended' && arrival.cancelled === true;
  const all = [...others, ...arrivals.filter((arrival) => !isOvertaken(arrival)), ...steps];
  if (hearsOfCancel) {
    all.push({ type: 'stopped', time: ledger.now }, ...arrivals.filter(isOvertaken));
    // Until the run says otherwise, as it may never get to if the cancel is forced.
    run = { ...run, cancel: 'told', verdict: 'acted' };
  }
  if (verdict) run = { ...run, verdict: verdict === 'resumable' ? undefined : verdict };
  // Its calls go on, for when the code is mended.
  if (verdict === 'diverged') run = { ...run, calling: undefined };

  const page = all.length > 0 ? { epoch: run.epoch, time: ledger.now, entries: all } : undefined;
  if (page) run = addPage(ledger, job, run, page);
  if (run.purged < run.first) run = purgePages(ledger, job, run, run.first);
  if (afresh) run = { ...run, begin: 'afresh' };
  const next = amend(job, { run, cutShort, mail: more || undefined, deaths: page ? undefined : job.deaths });
  if (run !== job.run || next.mail !== job.mail || cutShort !== job.cutShort)
    ledger.save(afresh ? withValue(next, 'input', afresh.input) : next);
  for (const signal of afresh?.signals ?? []) post(ledger, job.id, signal);
  return { page, more };
}

/** Takes letters from the inbox and timers that are due, in the order of their times. */
function* collect(
  ledger: Ledger,
  job: Job,
  run: Run,
  timers: readonly Arrival[],
): Step<{ arrivals: Arrival[]; more: boolean }> {
  const [records] = job.mail ? yield* ledger.read([inboxRead(ledger.keys, job, INBOX_BATCH)]) : [[]];
  for (const { id } of records) ledger.removeNote(id);
  const letters = records.flatMap((record) => openLetter(record, run) ?? []);
  const more = records.length === INBOX_BATCH;
  const horizon = more ? (letters.at(-1)?.time ?? -Infinity) : ledger.now;
  const arrivals = [...letters, ...timers.filter(({ time }) => time <= horizon)];
  return { arrivals: arrivals.sort((a, b) => a.time - b.time), more };
}
