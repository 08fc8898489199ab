import { DAY } from '../../base/options/duration.ts';
import { isFinal } from '../../model/job.ts';
import { enqueue } from '../../queue/enqueue.ts';
import { countWaitingLike } from '../../queue/queries/backlog.ts';
import type { Lapsing } from '../../queue/records/expiry.ts';
import { segment } from '../../queue/records/keys.ts';
import type { Ledger, Step } from '../../queue/records/transaction.ts';
import type { Entry } from './schedule-store.ts';

/** How long the store remembers a series' last slot. A scheduler whose view is older than that must look again. */
const MEMORY = 7 * DAY;

interface Fired extends Pick<Entry, 'lastRunAt' | 'lastJob'>, Lapsing {
  readonly slot: number;
}

/**
 * Makes the jobs of those slots that no scheduler has dealt with. The schedule may be kept elsewhere and moves on
 * only afterwards, so it is this note, written with the jobs, that makes each slot count once. Job ids would not do:
 * a frozen tab can thaw after retention has removed the job. Gives undefined if `seenAt` is too long ago to tell.
 */
export function* dispatch(
  ledger: Ledger,
  entry: Entry,
  slots: readonly number[],
  seenAt: number,
): Step<Partial<Fired> | undefined> {
  const id = ledger.keys.of('fired', entry.series);
  const fired = yield* ledger.loadNote<Fired>(id);
  if (ledger.now - seenAt > MEMORY / 2) return undefined;
  const recent = (fired?.lastRunAt ?? -1) > (entry.lastRunAt ?? -1) && fired ? fired : entry;
  let { lastRunAt, lastJob } = recent;
  const fresh = slots.filter((slot) => slot > (fired?.slot ?? -Infinity));
  if (fresh.length === 0) return { lastRunAt, lastJob };

  const alone = entry.overlap === 'skip';
  const busy = alone && lastJob && (yield* ledger.load([lastJob])).some((job) => !isFinal(job.state));
  const { mostWaiting, request } = entry;
  const room = mostWaiting === undefined ? Infinity : mostWaiting - (yield* countWaitingLike(ledger, request));
  const running = busy || room <= 0 ? [] : fresh.slice(0, alone ? 1 : room);
  const name = entry.id.length > 200 ? segment(entry.id) : entry.id;
  const requests = running.map((slot) => ({
    ...request,
    id: `${name}@${new Date(slot).toISOString()}`,
    named: true,
    at: slot + Math.floor(Math.random() * entry.jitter),
  }));
  yield* enqueue(ledger, requests);
  lastRunAt = running.at(-1) ?? lastRunAt;
  lastJob = requests.at(-1)?.id ?? lastJob;
  const note: Fired = { slot: fresh.at(-1) as number, lastRunAt, lastJob, until: ledger.now + MEMORY };
  ledger.saveNote(id, note, { work: ledger.keys.timed('lapses', note.until, id) });
  return note;
}
