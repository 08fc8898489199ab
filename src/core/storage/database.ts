import type { Plan, QueueStore } from '../contracts/queue-store.ts';
import type { ResultBackend } from '../contracts/result-backend.ts';
import type { Router } from '../jobs/enqueue.ts';
import { type JobEvent, newsIn, type Topic } from '../jobs/events.ts';
import { addResults } from '../results/result-keys.ts';
import { orderOf } from './ids.ts';
import { Keys } from './keys.ts';
import { Ledger, type Step } from './ledger.ts';

export type Operation<T> = (ledger: Ledger) => Step<T>;

/** Gets undefined when anything may have changed. */
export type NewsListener = (news: JobEvent | Topic | undefined) => void;

/** One namespace of a store. */
export class Database {
  readonly store: QueueStore;
  readonly keys: Keys;
  readonly results: ResultBackend | undefined;
  readonly routers = new Set<Router>();

  constructor(store: QueueStore, namespace: string, results?: ResultBackend) {
    this.results = results;
    this.store = store;
    this.keys = new Keys(namespace);
  }

  transact<T>(operation: Operation<T>): Promise<T> {
    return this.store.transact(this.plan(operation));
  }

  plan<T>(operation: Operation<T>): Plan<T> {
    const newLedger = (): Ledger => this.#newLedger();
    return function* () {
      const ledger = newLedger();
      return ledger.commit(yield* operation(ledger));
    };
  }

  /** Runs an operation that only reads. It takes no locks, so each batch of reads may see a later moment. */
  async query<T>(operation: Operation<T>): Promise<T> {
    const steps = operation(this.#newLedger());
    let step = steps.next();
    while (!step.done) {
      const reply = await this.store.read(step.value);
      await addResults(step.value, reply, this.results);
      step = steps.next(reply);
    }
    return step.value;
  }

  watch(listener: NewsListener): () => void {
    return this.store.watch(({ notices }) => {
      if (!notices) return listener(undefined);
      for (const notice of notices)
        if (notice[0] === this.keys.namespace) for (const news of newsIn(notice)) listener(news);
    });
  }

  #newLedger(): Ledger {
    return new Ledger(this.keys, orderOf(this.store), this.routers);
  }
}
