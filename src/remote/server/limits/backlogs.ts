// Limits the jobs and bytes that a subject may have waiting. It measures the store, so it holds over all servers.

import { monotonicNow } from '../../../core/base/time/real-time.ts';
import type { Job } from '../../../core/model/job.ts';
import type { JobRequest } from '../../../core/model/job-request.ts';
import type { QueueClient } from '../../../core/queue/client.ts';
import { type Backlog, measureBacklog, waitingBytesOf } from '../../../core/queue/queries/backlog.ts';
import { RemoteError } from '../../errors.ts';
import { tooLarge } from '../http/refusals.ts';
import { IdleMap } from './idle-map.ts';
import type { ServerLimits } from './rate-limiter.ts';

/** A backlog that takes no more records than this to measure is measured for every request. */
const CHEAP = 100;
/** A costlier backlog is measured again once this share of a limit has been added, or after `LIFETIME`. */
const DRIFT = 1 / 16;
const LIFETIME = 60_000;
/** A full backlog is not measured again for this long for each of its records, so that refusals stay cheap. */
const MS_PER_RECORD = 0.1;

const KINDS = ['jobs', 'bytes'] as const;
const LIMIT_NAMES = { jobs: 'waitingJobs', bytes: 'waitingBytes' } as const;

interface Measurement extends Backlog {
  readonly cost: number;
  /** How many requests had arrived when the measurement began. It is current for all of those. */
  readonly arrivals: number;
  readonly endedAt: number;
  /** The measurement stopped at the limit on jobs, so the bytes are unknown. */
  readonly partial: boolean;
  /** What this server has admitted since the measurement. */
  readonly added: Record<keyof Backlog, number>;
}

/** The backlog of one subject. */
class SubjectBacklog {
  readonly #client: QueueClient;
  readonly #subject: string;
  readonly #most: Backlog;
  readonly #writes = new Set<Promise<unknown>>();
  #lastAdmission: Promise<unknown> = Promise.resolve();
  #arrivals = 0;
  #underWay = 0;
  #last: Measurement | undefined;

  constructor(client: QueueClient, subject: string, most: Backlog) {
    this.#client = client;
    this.#subject = subject;
    this.#most = most;
  }

  get idle(): boolean {
    return this.#underWay === 0 && !(this.#last && this.#last.cost > CHEAP && this.#age(this.#last) < LIFETIME);
  }

  /** Requests are judged one at a time, but their writes overlap, and so can share a commit. */
  async admit<T>(wanted: Backlog, write: () => Promise<T>): Promise<T> {
    const arrival = ++this.#arrivals;
    const admitted = this.#lastAdmission.then(async () => {
      const known =
        this.#last && this.#canReuse(this.#last, wanted, arrival) ? this.#last : await this.#measure(wanted);
      const full = this.#overflow(known, wanted);
      if (full) throw tooManyWaiting(full, this.#most[full]);
      for (const kind of KINDS) known.added[kind] += wanted[kind];
      const written = write();
      const settled: Promise<unknown> = written.catch(() => {}).then(() => this.#writes.delete(settled));
      this.#writes.add(settled);
      return { written };
    });
    const ignore = (): void => {};
    this.#lastAdmission = admitted.then(ignore, ignore);
    this.#underWay++;
    try {
      return await (await admitted).written;
    } finally {
      this.#underWay--;
    }
  }

  #age({ endedAt }: Measurement): number {
    return monotonicNow() - endedAt;
  }

  #overflow(known: Measurement, wanted: Backlog): keyof Backlog | undefined {
    return KINDS.find((kind) => wanted[kind] > 0 && known[kind] + known.added[kind] + wanted[kind] > this.#most[kind]);
  }

  #canReuse(last: Measurement, wanted: Backlog, arrival: number): boolean {
    const isCurrent = arrival <= last.arrivals;
    const isCostly = last.cost > CHEAP;
    // An admitted job may have been a repeat, or have started. So a refusal needs a measurement that includes it.
    if (this.#overflow(last, wanted))
      return isCostly
        ? this.#age(last) < last.cost * MS_PER_RECORD
        : isCurrent && last.added.jobs + last.added.bytes === 0;
    if (last.partial) return false;
    const hasDrifted = KINDS.some((kind) => last.added[kind] > this.#most[kind] * DRIFT);
    return isCurrent || (isCostly && !hasDrifted && this.#age(last) < LIFETIME);
  }

  async #measure(wanted: Backlog): Promise<Measurement> {
    // A write under way would be missed, or counted twice.
    await Promise.all(this.#writes);
    const arrivals = this.#arrivals;
    const most = { ...this.#most, jobs: wanted.jobs > 0 ? this.#most.jobs - wanted.jobs : Infinity };
    const found = await this.#client.query((tx) => measureBacklog(tx, this.#subject, most));
    const partial = found.jobs > most.jobs;
    this.#last = { ...found, arrivals, partial, endedAt: monotonicNow(), added: { jobs: 0, bytes: 0 } };
    return this.#last;
  }
}

/** An outbox keeps a job that gets a 429, whatever its code, and sends it again. */
function tooManyWaiting(kind: keyof Backlog, most: number): RemoteError {
  const message = `You may have ${most} ${kind} waiting. Try again when some jobs have run, cancel some, or raise the server's limits.${LIMIT_NAMES[kind]}.`;
  return new RemoteError(429, 'TOO_MANY_WAITING', message, { retryAfter: 1000 });
}

/** The backlogs of the subjects that have been busy lately, in one namespace. */
export class Backlogs {
  readonly #most: Backlog;
  readonly #subjects: IdleMap<SubjectBacklog>;

  constructor(client: QueueClient, { waitingJobs, waitingBytes }: ServerLimits) {
    this.#most = { jobs: waitingJobs, bytes: waitingBytes };
    this.#subjects = new IdleMap((subject) => new SubjectBacklog(client, subject, this.#most));
  }

  /** Calls `write` if the subject has room for what it adds, and refuses otherwise. An admin has no subject here. */
  async admit<T>(subject: string | undefined, wanted: Backlog, write: () => Promise<T>): Promise<T> {
    if (subject === undefined) return write();
    // A request that is over the limit by itself is refused for good, since no wait would make room for it.
    const over = KINDS.find((kind) => wanted[kind] > this.#most[kind]);
    if (over) throw tooLarge(`has more than the ${this.#most[over]} ${over} that may wait`, LIMIT_NAMES[over]);
    return this.#subjects.of(subject).admit(wanted, write);
  }

  /** Calls `write`, which adds these jobs to those that wait, if the subject has room for them. */
  admitJobs<T>(subject: string | undefined, jobs: readonly (Job | JobRequest)[], write: () => Promise<T>): Promise<T> {
    const bytes = jobs.reduce((sum, job) => sum + waitingBytesOf(job), 0);
    return jobs.length === 0 ? write() : this.admit(subject, { jobs: jobs.length, bytes }, write);
  }
}
