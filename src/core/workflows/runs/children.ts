import { encodeLossily } from '../../codec/codec.ts';
import { cancelJob } from '../../jobs/cancel.ts';
import { enqueueAll } from '../../jobs/enqueue.ts';
import { amend, isFinal, type Job, type Run } from '../../jobs/job.ts';
import { restart } from '../../jobs/retry.ts';
import type { Ledger, Step } from '../../storage/ledger.ts';
import type { Entry, Launch } from '../journal.ts';

/** Makes the jobs of a run's calls, and gives the entries that say so. */
export function* launch(
  ledger: Ledger,
  parent: Job,
  { first, epoch }: Run,
  launches: readonly Launch[],
): Step<Entry[]> {
  const calls = launches.filter(({ detached }) => !detached);
  const requests = calls.flatMap((call) => call.requests);
  // Only after a retry can a child exist already.
  if (epoch > 0 && requests.length > 0) yield* ledger.load(requests.map(({ id }) => id));
  const missing = requests.filter(({ id }) => !ledger.job(id));
  if (missing.length > 0) yield* enqueueAll(ledger, missing, parent);

  const top = parent.owner?.top ?? parent.id;
  const entries: Entry[] = [];
  for (const { key, items, requests } of calls) {
    for (const [index, { id }] of requests.entries()) {
      const child = ledger.job(id) as Job;
      const owner = { order: parent.order, first, epoch, key, item: items[index] as number, top };
      const again = isFinal(child.state) && child.state !== 'succeeded';
      const ready = again ? restart(child, ledger.now, child.run?.verdict === 'acted') : child;
      ledger.save(amend(ready, { owner, owes: true }), again ? 'retrying' : undefined);
    }
    entries.push({ type: 'launched', key, items });
  }
  for (const { key, requests } of launches.filter(({ detached }) => detached)) {
    const [id] = yield* enqueueAll(ledger, requests, parent);
    entries.push({ type: 'ended', key, item: 0, time: ledger.now, value: encodeLossily({ id }, Infinity) });
  }
  return entries;
}

export function* cancelChildren(ledger: Ledger, ids: readonly string[]): Step {
  for (const child of ids.length > 0 ? yield* ledger.load(ids) : []) if (!child.run?.cancel) cancelJob(ledger, child);
}
