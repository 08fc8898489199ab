import { isA } from '../base/kinds.ts';
import type { AttemptRecord } from '../contracts/hooks.ts';
import { unstorable } from '../model/attempt-rules.ts';
import type { CompletionBatch, JobUpdate } from '../queue/complete.ts';
import type { WorkerDependencies } from './settings.ts';

/** A smaller result than this is never blamed for a full store. */
const LARGE_RESULT = 64 * 1024;

/** Collects the progress, logs and outcomes of a worker's jobs, so that they can be stored in batches. */
export class Completer {
  readonly #logLines: number;
  readonly #plugins: WorkerDependencies['plugins'];
  /** By token. */
  #updates = new Map<string, JobUpdate>();
  /** True while the updates include some that a transaction has failed to store. */
  retrying = false;

  constructor(logLines: number, plugins: WorkerDependencies['plugins']) {
    this.#logLines = logLines;
    this.#plugins = plugins;
  }

  get size(): number {
    return this.#updates.size;
  }

  has(token: string): boolean {
    return this.#updates.has(token);
  }

  pending(): JobUpdate[] {
    return [...this.#updates.values()];
  }

  /** Merges it with any earlier update of the same attempt. */
  add(later: JobUpdate): void {
    const update = this.#updates.get(later.token);
    if (!update) return void this.#updates.set(later.token, later);
    update.progress = later.progress ?? update.progress;
    update.outcome = later.outcome ?? update.outcome;
    if (!later.logs) return;
    update.logs ??= [];
    if (update.logs.push(...later.logs) > 2 * this.#logLines) update.logs = update.logs.slice(-this.#logLines);
  }

  /** Takes these updates for a transaction, or by default all. Call `stored` or `putBack` when it has ended. */
  take(updates = this.pending()): CompletionBatch {
    if (updates.length === this.size) this.#updates = new Map();
    else for (const { token } of updates) this.#updates.delete(token);
    this.retrying = false;
    return { updates, logLines: this.#logLines, observed: this.#plugins()?.has('onAttempt') === true };
  }

  stored(ended: readonly AttemptRecord[]): void {
    for (const attempt of ended) this.#plugins()?.notify('onAttempt', attempt);
  }

  /** Returns a batch that could not be stored, ahead of the updates that have come since. */
  putBack({ updates }: CompletionBatch): void {
    for (const update of [...updates, ...this.take().updates]) this.add(update);
    this.retrying = true;
  }

  /** Fails the job with the largest result, so that a result that the store has no room for blocks no other. */
  dropLargestResult(error: unknown): void {
    const size = ({ outcome }: JobUpdate): number =>
      outcome?.kind === 'succeeded' && isA(outcome.result, 'Uint8Array') ? outcome.result.length : 0;
    const [largest] = this.pending().sort((a, b) => size(b) - size(a));
    if (largest && size(largest) > LARGE_RESULT) largest.outcome = unstorable(error);
  }
}
