import type { AppState } from '../app/app-state.ts';
import type { AttemptRecord } from '../contracts/hooks.ts';
import { settleRuns } from '../features/workflows/runs/after-end.ts';
import { type Handover, type Reporter, recordHandover } from '../queue/complete.ts';
import type { Subplan, Transaction } from '../queue/records/transaction.ts';
import type { Desk } from './active-jobs.ts';

/** Fewer do not pay for a commit of their own. */
const LEAST_FILED = 100;
/** Past this, the ends go with the exchange, which holds the worker to the store's pace. */
const MOST_UNDER_WAY = 2;

/**
 * Records the results of many reserved jobs beside the worker's exchanges, so that a server writes one batch while the
 * worker claims and runs the next. It needs no lease: ending one changes every job that it had reserved.
 * It files only successes, since a job that is to run again keeps its place in line, where its span would hide it.
 */
export class Filer {
  /** A filing has ended since the last exchange, and the store still shows its spans as reserved. */
  spansToFree = false;
  readonly #app: AppState;
  readonly #desk: Desk;
  readonly #onDone: (ended: readonly AttemptRecord[]) => void;
  readonly #underWay = new Map<Handover, Promise<void>>();

  constructor(app: AppState, desk: Desk, onDone: (ended: readonly AttemptRecord[]) => void) {
    this.#app = app;
    this.#desk = desk;
    this.#onDone = onDone;
  }

  get busy(): boolean {
    return this.#underWay.size > 0;
  }

  /** Their jobs stay reserved until they end. */
  get filings(): Handover[] {
    return [...this.#underWay.keys()];
  }

  /** Takes from the desk what is worth filing, if anything is. */
  start(reporter: Reporter): void {
    if (!this.#app.database.store.concurrent || this.#underWay.size >= MOST_UNDER_WAY) return;
    const filing = this.#desk.takeSuccesses(LEAST_FILED);
    if (filing) this.#underWay.set(filing, this.#file(filing, reporter));
  }

  async finish(): Promise<void> {
    await Promise.all(this.#underWay.values());
  }

  /** After a failure the news goes with the next exchange, which knows what to do about a store that fails. */
  async #file(filing: Handover, reporter: Reporter): Promise<void> {
    const { database, logger } = this.#app;
    const ended = await database
      .transact((tx) => recordFiling(tx, filing, reporter))
      .catch((error) => void logger.warn('A worker could not record a batch of results, and will try again.', error));
    if (!ended) this.#desk.restore(filing);
    this.#underWay.delete(filing);
    this.spansToFree = true;
    this.#onDone(ended ?? []);
  }
}

/** An exchange follows each filing, and takes up whatever this leaves unsettled. */
function* recordFiling(tx: Transaction, filing: Handover, reporter: Reporter): Subplan<AttemptRecord[]> {
  const [records] = yield* tx.read([tx.jobsRead(filing.news.map(({ id }) => id))]);
  tx.jobs(records);
  const ended = yield* recordHandover(tx, filing, reporter);
  yield* settleRuns(tx);
  return ended;
}
