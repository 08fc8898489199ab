import { orderOf } from '../../base/ids.ts';
import { type JobEvent, newsIn, type Topic } from '../../contracts/job-event.ts';
import type { Plan, QueueStore, RecordContent } from '../../contracts/queue-store.ts';
import type { ResultBackend } from '../../contracts/result-backend.ts';
import type { Router } from '../enqueue.ts';
import { ELSEWHERE, Keys } from './keys.ts';
import { Ledger, type Step } from './transaction.ts';

export type Operation<T> = (ledger: Ledger) => Step<T>;

/** Gets undefined when anything may have changed. */
export type NewsListener = (news: JobEvent | Topic | undefined) => void;

/** Gives the records of ids that stand for results in a backend. */
type Fetcher = (ids: string[]) => Promise<RecordContent[]>;

/** One namespace of a store. */
export class Database {
  readonly store: QueueStore;
  readonly keys: Keys;
  readonly results: ResultBackend | undefined;
  readonly routers = new Set<Router>();
  readonly #fetch: Fetcher | undefined;

  constructor(store: QueueStore, namespace: string, results?: ResultBackend, fetch?: Fetcher) {
    this.#fetch = fetch;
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
      const [first] = step.value;
      const elsewhere = first?.kind === 'ids' ? first.ids.filter((id) => id.startsWith(ELSEWHERE)) : [];
      if (this.#fetch && elsewhere.length > 0)
        (reply.answers[0] as RecordContent[]).push(...(await this.#fetch(elsewhere)));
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
