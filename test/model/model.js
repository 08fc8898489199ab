// What the store should hold, written from the docs as plainly as can be. It shares no code with the core.

const FINAL = ['succeeded', 'failed', 'cancelled'];

export class Model {
  now;
  /** By id, oldest first. */
  jobs = new Map();

  constructor(now) {
    this.now = now;
  }

  enqueue({ id, priority, wait, keep }) {
    if (this.jobs.has(id)) return;
    const job = { id, priority, keep, attempts: 0, interruptions: 0 };
    this.jobs.set(id, job);
    this.#lineUp(job, wait);
  }

  /** The ids of the jobs that a worker with this many free slots must get, in order. */
  claim(worker, slots) {
    for (const job of this.jobs.values()) if (job.state === 'scheduled' && job.runAt <= this.now) job.state = 'queued';
    const line = [...this.jobs.values()]
      .filter(({ state, run }) => state === 'queued' && !run)
      .sort((a, b) => b.priority - a.priority);
    return line.slice(0, slots).map((job) => {
      Object.assign(job, { state: 'running', run: { job, worker } });
      return job.run;
    });
  }

  /** `ending` is a result, or the wait before a retry, or neither. */
  report(run, ending) {
    const { job } = run;
    if (job.run !== run) return;
    job.run = undefined;
    if (job.state !== 'running') return;
    job.attempts++;
    if ('retryIn' in ending) this.#lineUp(job, ending.retryIn);
    else this.#finish(job, 'result' in ending ? 'succeeded' : 'failed', ending.result);
  }

  cancel(id) {
    const job = this.jobs.get(id);
    if (!job) return 'JOB_NOT_FOUND';
    if (FINAL.includes(job.state)) return false;
    if (job.state === 'running') job.attempts++;
    this.#finish(job, 'cancelled');
    return true;
  }

  retry(id) {
    const job = this.jobs.get(id);
    if (!job) return 'JOB_NOT_FOUND';
    if (job.state !== 'failed' && job.state !== 'cancelled') return 'JOB_STATE';
    this.#lineUp(job, 0);
  }

  expire(worker) {
    for (const job of this.jobs.values()) {
      if (job.run?.worker !== worker) continue;
      job.run = undefined;
      if (job.state !== 'running') continue;
      job.interruptions++;
      this.#lineUp(job, 0);
    }
  }

  sweep() {
    for (const { id, state, run, finishedAt, keep } of this.jobs.values()) {
      if (FINAL.includes(state) && !run && finishedAt + keep <= this.now) this.jobs.delete(id);
    }
  }

  /** Newest first. */
  list() {
    return Array.from(this.jobs.values(), ({ id, state, attempts, interruptions, result }) => ({
      ...{ id, state, interruptions, result },
      attempts: attempts + Number(state === 'running'),
    })).reverse();
  }

  #lineUp(job, wait) {
    Object.assign(job, { state: wait > 0 ? 'scheduled' : 'queued', runAt: this.now + wait });
  }

  #finish(job, state, result) {
    Object.assign(job, { state, result, finishedAt: this.now });
  }
}
