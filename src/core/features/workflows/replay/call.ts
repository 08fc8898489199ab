import { decode, type MaybePromise } from '../../../base/codec/codec.ts';
import { inputDigest } from '../../../base/codec/input-digest.ts';
import { JobCancelledError, JobFailedError, messageOf } from '../../../base/errors.ts';
import type { JobRequest } from '../../../model/job-request.ts';
import { type Ended, hasFailed, type Issued, type Launch, type Launched } from '../journal/entries.ts';
import { type MapOperation, toleranceOf } from '../program/operations.ts';
import { Operation } from './operation.ts';

const PREVIEW_LENGTH = 100;

export type CallKind = 'call' | 'map' | 'delay';

/** A call, a map or a detached job. Each is a list of items that get a child job, a window at a time. */
export class Call extends Operation {
  readonly kind: CallKind;
  readonly #settings: MapOperation;
  readonly #idPrefix: string;
  readonly #count: number;
  #requests: MaybePromise<readonly JobRequest[]>;
  /** By item, the encoded values of those that succeeded, and null for those that failed. */
  readonly #results = new Map<number, Uint8Array | undefined | null>();
  readonly #running = new Set<number>();
  /** Items from here on have never been launched. Those in `#again` were, before a retry. */
  #next = 0;
  readonly #again = new Set<number>();
  #failures = 0;
  #acted = false;
  #abort: { readonly reason: unknown; readonly toCancel: number[] } | undefined;

  /** The ids of the call's jobs start with `idPrefix`. */
  constructor(
    key: string,
    kind: CallKind,
    settings: MapOperation,
    idPrefix: string,
    count: number,
    requests: MaybePromise<JobRequest[]>,
  ) {
    // A job that nobody waits for is started whatever becomes of the run.
    super(key, settings.shielded || kind === 'delay');
    this.kind = kind;
    this.#settings = settings;
    this.#idPrefix = idPrefix;
    this.#count = count;
    this.#requests = requests;
    if (requests instanceof Promise) requests.catch(() => {});
  }

  /** It rejects if an asynchronous schema refuses the input, or a Blob cannot be read. */
  async describe(): Promise<Issued> {
    this.#requests = await this.#requests;
    const inputs = this.#requests.map(({ input }) => decode(input));
    await this.#markAccepted(this.#requests, inputs);
    const shown = this.kind === 'map' ? `${inputs.length} items from ${preview(inputs[0])}` : preview(inputs[0]);
    const label = `${this.kind}("${this.#settings.target.name}", ${shown})`;
    const tolerance = toleranceOf(this.#count, this.#settings.minSuccessRatio);
    const items = this.kind === 'map' ? ([this.#count, tolerance] as const) : undefined;
    return { type: 'issued', key: this.key, label, items, digest: await inputDigest(inputs) };
  }

  /** Up to `most` items that should have a job and have none. Call `describe` first. */
  toLaunch(most: number): Launch | undefined {
    const room = this.#abort ? 0 : Math.min(most, (this.#settings.concurrency ?? Infinity) - this.#running.size);
    const items: number[] = [];
    for (const item of this.#again) {
      if (items.length >= room) break;
      items.push(item);
    }
    for (let item = this.#next; item < this.#count && items.length < room; item++) items.push(item);
    if (items.length === 0) return undefined;
    const requests = items.map((item) => this.#requestFor(item));
    return { key: this.key, items, requests, detached: this.kind === 'delay' };
  }

  /** The ids of up to `most` jobs that are no longer wanted. Each is given once. */
  toCancel(most: number): string[] {
    return this.#abort?.toCancel.splice(0, most).map((item) => this.#idOf(item)) ?? [];
  }

  /** The call's jobs were cancelled when the run ended, so a retry must launch them again. */
  retried(): void {
    for (const item of this.#running) this.#again.add(item);
    this.#running.clear();
  }

  launched({ items }: Launched, current: boolean): void {
    for (const item of items) {
      this.#next = Math.max(this.#next, item + 1);
      this.#again.delete(item);
      if (!this.#results.has(item)) (current ? this.#running : this.#again).add(item);
    }
  }

  override end(entry: Ended): boolean {
    const { item } = entry;
    if (this.#results.has(item)) return false;
    this.#running.delete(item);
    this.#again.delete(item);
    this.#results.set(item, hasFailed(entry) ? null : entry.value);
    this.#acted ||= entry.acted === true;
    if (hasFailed(entry) && ++this.#failures > toleranceOf(this.#count, this.#settings.minSuccessRatio)) {
      this.abort(this.#errorOf(entry));
    }
    this.#conclude();
    return this.settled;
  }

  override abort(reason: unknown): void {
    this.#abort ??= { reason, toCancel: [...this.#running] };
    this.#conclude();
  }

  async #markAccepted(requests: readonly JobRequest[], inputs: readonly unknown[]): Promise<void> {
    const schema = this.#settings.localSchema?.['~standard'];
    if (!schema) return;
    const marked = requests.map(async (request, at): Promise<JobRequest> => {
      try {
        return (await schema.validate(inputs[at])).issues ? request : { ...request, validated: true };
      } catch {
        // The job's own worker will meet this fault, and report it.
        return request;
      }
    });
    this.#requests = await Promise.all(marked);
  }

  #conclude(): void {
    if (this.#running.size > 0 || (!this.#abort && this.#results.size < this.#count)) return;
    const resultOf = (_: unknown, item: number): unknown => {
      const result = this.#results.get(item);
      return result === null ? null : decode(result);
    };
    if (this.#abort) this.reject(this.#abort.reason, this.#acted);
    else this.resolve(() => (this.kind === 'map' ? Array.from({ length: this.#count }, resultOf) : resultOf(0, 0)));
    // The code has its own copy now, and the run may stay in memory for long.
    for (const [item, result] of this.#results) if (result) this.#results.set(item, undefined);
  }

  #errorOf({ item, error }: Ended): Error {
    const id = this.#idOf(item);
    if (this.kind === 'delay') return decode<Error>(error);
    return error ? new JobFailedError(id, this.#settings.target.name, decode<Error>(error)) : new JobCancelledError(id);
  }

  #idOf(item: number): string {
    return this.kind === 'map' ? `${this.#idPrefix}.${item}` : this.#idPrefix;
  }

  #requestFor(item: number): JobRequest {
    const request = (this.#requests as JobRequest[])[item] as JobRequest;
    const { parallelism } = this.#settings;
    const overrides = parallelism ? { ...request.overrides, parallelism } : request.overrides;
    const id = request.named ? request.id : this.#idOf(item);
    return Object.assign({}, request, { id, named: this.kind === 'delay', overrides });
  }
}

function preview(input: unknown): string {
  try {
    return (JSON.stringify(input) ?? 'undefined').slice(0, PREVIEW_LENGTH);
  } catch {
    return messageOf(input);
  }
}
