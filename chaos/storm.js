import { setTimeout as sleep } from 'node:timers/promises';
import { whileJobsFinish } from './audit.js';

/** A producer may be cut off for many seconds. The faults go on meanwhile, until this many bursts are waiting. */
const MOST_BURSTS_BEHIND = 20;
/** The faults wait for workers that are this many bursts behind. Otherwise they would end with much of the work still to do. */
const MOST_BURSTS_QUEUED = 10;

/**
 * Offers the jobs in even bursts, with one kill or other fault somewhere in each, and goes on until all are acknowledged.
 * `offer(numbers)` gives those that were. The rest, which may or may not be stored, are offered again.
 */
export async function storm({ jobs, kills, faults, audit, random }, { offer, kill, fault, observe, schedule, counts }) {
  const unacknowledged = new Set();
  let next = 0;
  async function burst(end) {
    while (next < end) unacknowledged.add(next++);
    for (const n of await offer([...unacknowledged])) {
      unacknowledged.delete(n);
      audit.acknowledged.add(n);
    }
  }

  await schedule(true);
  const rounds = kills + (fault ? faults : 0);
  const killsBy = (round) => Math.floor((round * kills) / rounds);
  const bursts = [];
  for (let round = 1; round <= rounds; round++) {
    const strike = killsBy(round) > killsBy(round - 1) ? kill : fault;
    bursts.push(Promise.resolve(bursts.at(-1)).then(() => burst(Math.round((jobs * round) / rounds))));
    await Promise.all([bursts.at(fault ? -MOST_BURSTS_BEHIND : -1), sleep(random() * 250).then(strike)]);
    audit.see(await observe());
    if (counts && round % MOST_BURSTS_QUEUED === 0)
      await whileJobsFinish(counts, ({ queued }) => queued <= (jobs * MOST_BURSTS_QUEUED) / rounds);
  }
  await bursts.at(-1);
  await schedule(false);
  for (let tries = 0; unacknowledged.size > 0 && tries < 20; tries++) await burst(jobs);
  if (unacknowledged.size > 0) audit.problems.push(`${unacknowledged.size} jobs could not be enqueued`);
}
