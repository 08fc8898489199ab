import { digest } from 'ohash/crypto';
import { decode } from '../../codec/codec.ts';
import { LimitError } from '../../errors.ts';
import type { Signal } from '../journal.ts';
import { Wait } from './local-operations.ts';
import type { Operation } from './operation.ts';

/** The operations that one run's code has asked for, and the signals that it has yet to. */
export class Agenda {
  readonly all = new Map<string, Operation>();
  readonly pending = new Set<Operation>();
  /** In the order that they were asked for. */
  readonly unrecorded = new Set<Operation>();
  readonly signals: Signal[] = [];
  /** Those that rejected, each with the number of operations that there were then. */
  readonly failed = new Map<Operation, number>();
  /** A cancel that no operation has thrown yet. */
  unthrown: Error | undefined;
  readonly #occurrences = new Map<string, number>();
  readonly #historyLength: number;

  constructor(historyLength: number) {
    this.#historyLength = historyLength;
  }

  keyFor(kind: string, name = ''): string {
    const stem = `${kind} ${name.length > 100 ? digest(name) : name}`;
    const occurrence = (this.#occurrences.get(stem) ?? 0) + 1;
    this.#occurrences.set(stem, occurrence);
    return `${stem} ${occurrence}`;
  }

  /** Throws if the code may not go on as if nothing had happened. */
  admit(): void {
    const { unthrown } = this;
    this.unthrown = undefined;
    if (unthrown) throw unthrown;
    if (this.all.size < this.#historyLength) return;
    const problem = `A workflow has over ${this.#historyLength} operations, where ctx.continueAsNew() would start afresh`;
    throw new LimitError(problem, 'historyLength');
  }

  add(operation: Operation): void {
    for (const list of [this.pending, this.unrecorded]) list.add(operation);
    this.all.set(operation.key, operation);
    operation.onSettled = () => {
      this.pending.delete(operation);
      if (operation.failure) this.failed.set(operation, this.all.size);
      if (operation.failure?.error === this.unthrown) this.unthrown = undefined;
    };
    const early = operation instanceof Wait ? this.signals.findIndex(({ name }) => name === operation.signal) : -1;
    if (early >= 0) operation.resolve(() => decode(this.signals.splice(early, 1)[0]?.value));
  }

  /** Gives it to whoever has waited longest for it, or keeps it. */
  receive(signal: Signal): void {
    const waiter = [...this.pending].find((operation) => operation instanceof Wait && operation.signal === signal.name);
    if (waiter) waiter.resolve(() => decode(signal.value));
    else this.signals.push(signal);
  }

  abortAll(reason: Error): void {
    for (const operation of [...this.pending]) if (!operation.shielded) operation.abort(reason);
  }
}
