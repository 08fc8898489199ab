import type { MaybePromise } from '../base/codec/codec.ts';
import { hasCode } from '../base/errors.ts';
import type { JobRequest } from '../model/job-request.ts';
import { type Enqueued, enqueue } from './enqueue.ts';
import type { Database } from './records/database.ts';

/** New ids and free keys are the rule, so a store may guess them. A larger batch gains little, and is costly to repeat. */
const MOST_OPTIMISTIC = 200;

/**
 * On a server, a call waits for any open transaction that has used its id or key, which may be a user's and take long.
 * This lets such a call wait outside the write queue, with only the calls that must follow it.
 */
export class BlockedEnqueues {
  readonly #database: Database;
  /** By id, key and group: the last call that waits aside. */
  readonly #waiting = new Map<string, Promise<Enqueued>>();

  constructor(database: Database) {
    this.#database = database;
  }

  /** Settles after the calls that wait aside now. */
  get settled(): Promise<unknown> {
    return Promise.all(this.#waiting.values());
  }

  /** It is an `Enqueuer`. */
  store(requests: readonly JobRequest[]): Promise<MaybePromise<Enqueued>[]> {
    return this.#waiting.size === 0 ? this.#commit(requests) : this.#storeUnblocked(requests, false);
  }

  async #storeUnblocked(requests: readonly JobRequest[], isBlocked: boolean): Promise<MaybePromise<Enqueued>[]> {
    // The store does not say which call is blocked, so each that could be is then tried alone.
    const aside = requests.map((request) =>
      (isBlocked && canBeBlocked(request)) || this.#mustFollow(request) ? this.#setAside(request) : undefined,
    );
    const rest = requests.filter((_, at) => !aside[at]);
    const results = (rest.length > 0 ? await this.#commit(rest) : []).values();
    return aside.map((promised) => promised ?? (results.next().value as MaybePromise<Enqueued>));
  }

  #commit(requests: readonly JobRequest[]): Promise<MaybePromise<Enqueued>[]> {
    return this.#database
      .transact((tx) => enqueue(tx, requests), {
        noWait: requests.some(canBeBlocked),
        optimistic: requests.length <= MOST_OPTIMISTIC,
      })
      .catch((error: Error) =>
        hasCode(error, 'STORE_BUSY') ? this.#storeUnblocked(requests, true) : requests.map(() => error),
      );
  }

  #mustFollow(request: JobRequest): boolean {
    return namesOf(request).some((name) => this.#waiting.has(name));
  }

  #setAside(request: JobRequest): Promise<Enqueued> {
    const names = namesOf(request);
    const result = Promise.all(names.map((name) => this.#waiting.get(name)))
      .then(() => this.#database.transact((tx) => enqueue(tx, [request])))
      .then(
        ([enqueued]) => enqueued as Enqueued,
        (error: Error) => error,
      );
    for (const name of names) this.#waiting.set(name, result);
    void result.then(() => {
      for (const name of names) if (this.#waiting.get(name) === result) this.#waiting.delete(name);
    });
    return result;
  }
}

function canBeBlocked({ named, unique, debounce }: JobRequest): boolean {
  return Boolean(named || unique || debounce);
}

function namesOf({ id, named, task, unique, debounce, group }: JobRequest): string[] {
  const key = unique ?? debounce?.key;
  return [named ? `id ${id}` : [], key ? `key ${task} ${key}` : [], group ? `group ${group}` : []].flat();
}
