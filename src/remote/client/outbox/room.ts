import type { SendingRoom } from '../../../core/features/forwarding/claim-to-send.ts';
import { type Job, sizeOf } from '../../../core/model/job.ts';
import type { Selector } from '../../../core/queue/claim.ts';
import { bytesIn, type LocalDataset } from './datasets.ts';
import type { Pace } from './pace.ts';

/** A browser has six connections to a host over HTTP/1.1, and the page needs some. */
const BATCHES_AT_ONCE = 2;
const LARGE_AT_ONCE = 2;
/** With those that have stepped aside for a smaller or a more urgent one. */
const MOST_LARGE = 4;
const LARGEST_BATCH = 500;
const LARGEST_SMALL_JOB = 64 * 1024;
/** About what a job's id and options take. */
const JOB_BYTES = 120;

const bytesOf = ({ values }: Job): number => sizeOf(values.input) + sizeOf(values.meta) + JOB_BYTES;

/** Shares the link. Small jobs go in batches, and never wait for large ones, which each go alone. */
export class Room implements SendingRoom {
  readonly #pace: Pace;
  /** The large jobs that are being sent, each with the promise of its end. */
  readonly #large = new Map<Job, Promise<unknown>>();
  /** By their orders, the bytes of the datasets that jobs have turned out to refer to. */
  readonly #heavy = new Map<string, number>();
  #batches = 0;
  #batchSize = LARGEST_BATCH;

  constructor(pace: Pace) {
    this.#pace = pace;
  }

  /** How many jobs a claim may take. */
  get capacity(): number {
    return this.#batches < BATCHES_AT_ONCE ? this.#batchSize : 0;
  }

  goesAlone(job: Job): boolean {
    return bytesOf(job) > LARGEST_SMALL_JOB || this.#heavy.has(job.order);
  }

  readonly select: Selector = (job, taken) => {
    if (!this.goesAlone(job)) {
      const bytes = taken.reduce((sum, one) => sum + (this.goesAlone(one) ? 0 : bytesOf(one)), 0);
      return bytes === 0 || bytes + bytesOf(job) <= this.#pace.size ? 'take' : 'stop';
    }
    const large = [...this.#large.keys(), ...taken.filter((one) => this.goesAlone(one))];
    const passes = large.length < MOST_LARGE && large.every((other) => this.#outranks(job, other));
    return large.length < LARGE_AT_ONCE || passes ? 'take' : 'skip';
  };

  markHeavy(job: Job, datasets: readonly LocalDataset[]): void {
    this.#heavy.set(job.order, bytesIn(datasets));
  }

  async withBatch<T>(send: () => Promise<T>): Promise<T> {
    this.#batches++;
    return send().finally(() => this.#batches--);
  }

  async withLarge<T>(job: Job, send: () => Promise<T>): Promise<T> {
    const sending = send().finally(() => this.#large.delete(job));
    this.#large.set(job, sending);
    const sent = await sending;
    this.#heavy.delete(job.order);
    return sent;
  }

  /** Resolves once no large job that is smaller or more urgent than this one is being sent. */
  async turnOf(job: Job): Promise<void> {
    for (const [other, sending] of this.#large) if (this.#outranks(other, job)) await sending.catch(() => {});
  }

  /** One job may be what the server has refused a whole batch for. To find it, batches begin again at one. */
  shrink(): void {
    this.#batchSize = 1;
  }

  /** A batch of this many jobs has gone through. */
  grow(jobs: number): void {
    this.#batchSize = Math.min(LARGEST_BATCH, Math.max(this.#batchSize, 4 * jobs));
  }

  #outranks(job: Job, other: Job): boolean {
    const weightOf = (one: Job): number => bytesOf(one) + (this.#heavy.get(one.order) ?? 0);
    return job.priority === other.priority ? 4 * weightOf(job) <= weightOf(other) : job.priority > other.priority;
  }
}
