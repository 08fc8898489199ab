import { setTimeout as sleep } from 'node:timers/promises';
import { INVARIANTS } from './invariants.js';
import { planOf } from './workload.js';

/** Past this long without one more job finishing, those that are left are stuck. */
const PATIENCE = 60_000;

const isFinal = ({ state }) => ['succeeded', 'failed', 'cancelled'].includes(state);

/** Waits until the counts are `enough`, or no more jobs finish. Those left may grow in number, since workflows start more. */
export async function whileJobsFinish(counts, enough, patience = PATIENCE) {
  for (let most = -1, since = Date.now(); Date.now() - since < patience; await sleep(500)) {
    const now = await counts();
    if (enough(now)) return;
    if (now.succeeded + now.failed > most) [most, since] = [now.succeeded + now.failed, Date.now()];
  }
}

/** Keeps, outside every process that gets killed, what was acknowledged and which outcomes have been seen. */
export class Audit {
  acknowledged = new Set();
  problems = [];
  #outcomes = new Map();
  #interruptions = 0;

  /** An outcome that was ever visible must be the one that stays. */
  see(jobs) {
    for (const job of jobs) {
      const [earlier, now] = [this.#outcomes.get(job.id), JSON.stringify(job)];
      if (earlier && earlier !== now) this.problems.push(`two outcomes: ${earlier}, then ${now}`);
      if (isFinal(job)) this.#outcomes.set(job.id, now);
    }
  }

  /**
   * Waits for the work to end, then checks and gives every job. `store` has `counts()` and `observe(filter)`.
   * `uncached()` gives the ids of the jobs whose workers warned that they could not cache their results.
   */
  async conclude(store, uncached = () => new Set()) {
    await whileJobsFinish(store.counts, (left) => left.scheduled + left.queued + left.running + left.waiting === 0);
    const missing = new Set(this.acknowledged);
    const all = [];
    let page = {};
    do {
      page = await store.observe({ limit: 5000, cursor: page.cursor });
      this.see(page.jobs);
      all.push(...page.jobs);
    } while (page.cursor);
    for (const job of all.reverse()) this.#check(job, missing);
    for (const n of missing) this.problems.push(`lost: job-${n}`);
    const excused = uncached();
    for (const [name, isBroken] of Object.entries(INVARIANTS))
      if (isBroken(all, excused)) this.problems.push(`broken: ${name}`);
    return all;
  }

  /** `arrived` has the numbers of the edits that the server ran, in that order. */
  concludeOutbox(arrived, onDevice, groupOf) {
    const [missing, latest] = [new Set(this.acknowledged), new Map()];
    for (const n of arrived) {
      if (!missing.delete(n)) this.problems.push(`doubled or never enqueued: edit-${n}`);
      if (n < latest.get(groupOf(n)))
        this.problems.push(`out of order: edit-${n} after edit-${latest.get(groupOf(n))}`);
      latest.set(groupOf(n), n);
    }
    for (const n of missing) this.problems.push(`lost: edit-${n}`);
    for (const job of onDevice) {
      if (job.id !== `edit-${job.result}`)
        this.problems.push(`${isFinal(job) ? 'wrong' : 'stuck'}: ${JSON.stringify(job)}`);
      this.#interruptions += job.interruptions;
    }
    if (onDevice.length !== this.acknowledged.size)
      this.problems.push(`miscounted: ${onDevice.length} jobs on the device`);
  }

  summary() {
    const count = (number) => number.toLocaleString('en');
    const jobs = `${count(this.acknowledged.size)} jobs acknowledged, ${count(this.#interruptions)} interruptions`;
    return `${jobs}, ${count(this.problems.length)} problems`;
  }

  /** A few problems of each kind, so that many of one hide no other. */
  samples() {
    const counts = {};
    return this.problems.filter((problem) => {
      const [kind] = problem.split(':');
      counts[kind] = (counts[kind] ?? 0) + 1;
      return counts[kind] <= 5;
    });
  }

  #check(job, missing) {
    const n = Number(/^job-(\d+)$/.exec(job.id)?.[1]);
    const { state, attempts, input = n } = Number.isNaN(n) ? { state: 'succeeded', attempts: 1 } : planOf(n);
    const right =
      job.state === state &&
      job.attempts.length === (job.cached ? 0 : attempts) &&
      job.attempts.filter(({ ok }) => ok).length === Number(state === 'succeeded' && !job.cached) &&
      (state === 'failed' || Number.isNaN(n) || job.result.n === input);
    if (!right) this.problems.push(`${isFinal(job) ? 'wrong' : 'stuck'}: ${JSON.stringify(job)}`);
    if (!Number.isNaN(n) && !missing.delete(n)) this.problems.push(`doubled or never enqueued: ${job.id}`);
    this.#interruptions += job.interruptions;
  }
}
