// What the store should hold, written from the docs as plainly as can be. It shares no code with the core.
import { expect } from 'vitest';

const FINAL = ['succeeded', 'failed', 'cancelled'];
const isRated = (job) => !!TASKS[job.task].rateLimit;
const pauseKey = ({ task }) => TASKS[task].rateLimit?.name ?? task;
const isOver = (job) => FINAL.includes(job.state);

/** The tasks, as workers know them. */
export const TASKS = {
  free: {},
  two: { concurrency: { limit: 2 } },
  onePerKey: { concurrency: { limit: 1, by: 'key' } },
  onePerSubject: { concurrency: { limit: 1, by: '$subject' } },
  rated: { rateLimit: { limit: 2, per: 500, name: 'shared' } },
  alsoRated: { rateLimit: { limit: 2, per: 500, name: 'shared' } },
  fair: { fair: { by: 'key' } },
  batched: { batch: { size: 2, wait: 100 } },
  followed: {},
};

export class Model {
  now;
  /** By id, oldest first. */
  jobs = new Map();
  /** Those that have been started, oldest first. No worker has their task. */
  followUps = [];
  #ratedStarts = [];
  /** By task, or by the name of the rate limit. */
  #pausedUntil = new Map();

  constructor(now) {
    this.now = now;
  }

  /** Gives the id of the job that answers the call, which is `id` if that is a new one. */
  enqueue({ id, task, input, priority, wait, maxWait, keep, unique, debounce, group, subject, expires }) {
    const rival = this.#find(
      (job) => job.task === task && !isOver(job) && ((unique && job.unique) || (debounce && job.debounce)),
    );
    if (this.jobs.has(id)) return id;
    if (rival && unique) return rival.id;
    const fixed = { id, task, priority, keep, unique, debounce, subject, expires, createdAt: this.now };
    const job = rival ?? { ...fixed, attempts: 0, interruptions: 0, output: [], outputKept: 0 };
    job.group ??= rival ? undefined : (group ?? (debounce ? `debounce ${task}` : undefined));
    this.jobs.set(job.id, Object.assign(job, { input }));
    this.#lineUp(job, Math.min(wait, job.createdAt + (maxWait ?? Infinity) - this.now));
    return job.id;
  }

  /** What any worker's visit does. */
  queueDueJobs() {
    for (const job of this.jobs.values()) if (job.state === 'scheduled' && job.runAt <= this.now) job.state = 'queued';
  }

  /** Checks that a worker with this many free slots was right to get just these jobs, and starts them. */
  claim(worker, slots, ids) {
    this.queueDueJobs();
    const line = [...this.jobs.values()]
      .filter(({ state, run }) => state === 'queued' && !run)
      .sort((a, b) => b.priority - a.priority);
    // Fair jobs go by their turns, and a batch goes whole, so their order has tests of its own.
    const inLine = (id) => !/fair|batched/.test(this.jobs.get(id).task);
    expect(ids.filter(inLine)).toEqual(line.map(({ id }) => id).filter((id) => ids.includes(id) && inLine(id)));
    const batch = ids.filter((id) => this.jobs.get(id).task === 'batched');
    const used = ids.length - batch.length + Math.min(1, batch.length);
    const waiting = line.filter(({ task }) => task === 'batched');
    const isBatchDue = waiting.length >= 2 || waiting.some(({ runAt }) => runAt + 100 <= this.now);
    expect([used <= slots, batch.length === 0 || isBatchDue]).toEqual([true, true]);
    const runs = ids.map((id) => {
      const job = this.jobs.get(id);
      expect([id, this.#mayStart(job)]).toEqual([id, true]);
      if (isRated(job)) this.#ratedStarts.push(this.now);
      job.output.length = job.outputKept;
      return Object.assign(job, { state: 'running', debounce: false, run: { job, worker, emitted: 0 } }).run;
    });
    // With room to spare, nothing that could start is left. Without, no plain job was passed over.
    const last = runs.findLast(({ job }) => inLine(job.id))?.job;
    const passed =
      used < slots
        ? line.filter(({ task }) => task !== 'batched' || isBatchDue)
        : line.slice(0, Math.max(0, line.indexOf(last))).filter((job) => job.task === 'free' && !job.group);
    expect(passed.filter((job) => !job.run && this.#mustStart(job)).map(({ id }) => id)).toEqual([]);
    return runs;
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

  /** Gives false if the attempt may no longer write. */
  checkpoint(run, value) {
    return this.#isLive(run) && !!Object.assign(run.job, { checkpoint: value, outputKept: run.job.output.length });
  }

  emit(run, chunks) {
    if (!this.#isLive(run)) return false;
    run.job.output.push(...chunks);
    run.emitted += chunks.length;
    return true;
  }

  pause(run, ms) {
    if (!this.#isLive(run)) return false;
    this.#pausedUntil.set(pauseKey(run.job), Math.max(this.now + ms, this.#pausedUntil.get(pauseKey(run.job)) ?? 0));
    return true;
  }

  update(id, { wait, ...changes }) {
    const job = this.jobs.get(id);
    if (!job) return 'JOB_NOT_FOUND';
    if (job.state !== 'queued' && job.state !== 'scheduled') return false;
    Object.assign(job, changes);
    if (wait !== undefined) this.#lineUp(job, wait);
    return true;
  }

  delete(id) {
    const job = this.jobs.get(id);
    this.followUps = this.followUps.filter(({ parent }) => !job || parent !== id);
    return this.jobs.delete(id);
  }

  /** Oldest first. */
  matching({ task, state, subject }) {
    const fits = (job) => [
      job.task === task || !task,
      job.state === state || !state,
      job.subject === subject || !subject,
    ];
    return [...this.jobs.values()].filter((job) => fits(job).every(Boolean));
  }

  failLateJobs() {
    for (const job of this.jobs.values()) {
      const isUnstarted = /queued|scheduled/.test(job.state) && job.attempts + job.interruptions === 0;
      if (!(isUnstarted && job.runAt + job.expires <= this.now)) continue;
      job.attempts++;
      this.#finish(job, 'failed');
    }
  }

  cancel(id) {
    const job = this.jobs.get(id);
    if (!job) return 'JOB_NOT_FOUND';
    if (isOver(job)) return false;
    if (job.state === 'running') job.attempts++;
    this.#finish(job, 'cancelled');
    return true;
  }

  retry(id) {
    const job = this.jobs.get(id);
    if (!job) return 'JOB_NOT_FOUND';
    const rival = job.unique && this.#find((other) => other.unique && other.task === job.task && !isOver(other));
    if (rival || (job.state !== 'failed' && job.state !== 'cancelled')) return 'JOB_STATE';
    this.#lineUp(Object.assign(job, { debounce: false, retried: true }), 0);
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
    for (const job of this.jobs.values()) {
      if (isOver(job) && !job.run && job.finishedAt + job.keep <= this.now) this.jobs.delete(job.id);
    }
  }

  /** Newest first. */
  list() {
    return Array.from(this.jobs.values(), ({ id, input, state, attempts, interruptions, result }) => ({
      ...{ id, input, state, interruptions, result },
      attempts: attempts + Number(state === 'running'),
    })).reverse();
  }

  #isLive(run) {
    return run.job.run === run && run.job.state === 'running';
  }

  #find(test) {
    return [...this.jobs.values()].find(test);
  }

  /** The unfinished jobs of its group, oldest first. */
  #groupOf(job) {
    return [...this.jobs.values()].filter(
      (other) => job.group && other.group === job.group && (other.run || !isOver(other)),
    );
  }

  #mayStart(job) {
    const running = [...this.jobs.values()].filter((other) => other.run && other.task === job.task);
    const group = this.#groupOf(job);
    return (
      !(job.task === 'two' && running.length >= 2) &&
      !(job.task === 'onePerKey' && running.some((other) => other.input.key === job.input.key)) &&
      !(job.task === 'onePerSubject' && running.some((other) => other.subject === job.subject)) &&
      !(this.#pausedUntil.get(pauseKey(job)) > this.now) &&
      !(isRated(job) && this.#ratedStarts.filter((time) => time + 500 > this.now).length >= 2) &&
      !group.some((other) => other.run) &&
      group.slice(0, Math.max(0, group.indexOf(job))).every((older) => older.retried)
    );
  }

  /** A job that was retried by hand may find that a younger one has the turn. */
  #mustStart(job) {
    const group = this.#groupOf(job);
    return this.#mayStart(job) && (group.length < 2 || !group.some((member) => member.retried));
  }

  #lineUp(job, wait) {
    Object.assign(job, { state: wait > 0 ? 'scheduled' : 'queued', runAt: this.now + Math.max(0, wait) });
  }

  #finish(job, state, result) {
    Object.assign(job, { state, result, finishedAt: this.now });
    if (job.task === 'followed' && state !== 'cancelled')
      this.followUps.push({ parent: job.id, task: `after ${state}`, input: job.input, result });
  }
}
