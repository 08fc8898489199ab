import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Offers the jobs in even bursts, with one kill somewhere in each, and goes on until all are acknowledged.
 * `offer(numbers)` gives those that were. The rest, which may or may not be stored, are offered again.
 */
export async function storm({ jobs, kills, audit, random }, { offer, strike, observe, schedule }) {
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
  for (let kill = 1; kill <= kills; kill++) {
    await Promise.all([burst(Math.round((jobs * kill) / kills)), sleep(random() * 250).then(strike)]);
    audit.see(await observe());
  }
  await schedule(false);
  for (let tries = 0; unacknowledged.size > 0 && tries < 20; tries++) await burst(jobs);
  if (unacknowledged.size > 0) audit.problems.push(`${unacknowledged.size} jobs could not be enqueued`);
}
