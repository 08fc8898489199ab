import { RemoteError } from '../../errors.ts';
import { tooLarge } from '../http/refusals.ts';

/** A job's record and keys take about this much memory on their way to the store. */
export const ITEMS_PER_JOB = 10;

/** What decoding one request may cost. A byte can stand for an object, so the size of a body does not bound that. */
export class Budget {
  readonly #items: number;
  readonly #nesting: number;
  #spent = 0;

  constructor(items: number, nesting: number) {
    this.#items = items;
    this.#nesting = nesting;
  }

  get spent(): number {
    return this.#spent;
  }

  spend(items: number): void {
    this.#spent += items;
    if (this.#spent > this.#items) throw tooLarge(`has over ${this.#items} items`, 'items');
  }

  /** A value's stored form takes up to three levels for each of its own, and the request a few more. */
  checkDepth(depth: number): void {
    if (depth <= 3 * this.#nesting + 8) return;
    throw new RemoteError(413, 'TOO_DEEP', `The request is nested more than ${this.#nesting} deep. Flatten it.`);
  }
}
