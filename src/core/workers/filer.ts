import type { AppState } from '../app/app-state.ts';
import type { AttemptRecord } from '../contracts/plugin.ts';
import type { Ledger, Step } from '../storage/ledger.ts';
import { settleRuns } from '../workflows/runs/settle-runs.ts';
import type { Desk, Filing } from './desk.ts';
import { recordNews } from './record.ts';
import { confirm } from './reservations.ts';

/** Fewer do not pay for a commit of their own. */
const LEAST_FILED = 100;
/** Past this, the ends go with the exchange, which holds the worker to the store's pace. */
const MOST_UNDER_WAY = 2;

/**
 * Records the results of many reserved jobs beside the worker's exchanges, so that a server writes one batch while the
 * worker claims and runs the next. It needs no lease: ending one changes every job that it had reserved.
 */
export class Filer {
  readonly #app: AppState;
  readonly #desk: Desk;
  readonly #worker: string;
  readonly #onDone: () => void;
  readonly #underWay = new Set<Promise<void>>();

  constructor(app: AppState, desk: Desk, worker: string, onDone: () => void) {
    this.#app = app;
    this.#desk = desk;
    this.#worker = worker;
    this.#onDone = onDone;
  }

  get busy(): boolean {
    return this.#underWay.size > 0;
  }

  /** Takes from the desk what is worth filing, if anything is. */
  start(): void {
    if (!this.#app.database.store.concurrent || this.#underWay.size >= MOST_UNDER_WAY) return;
    const filing = this.#desk.takeFiling(LEAST_FILED);
    if (!filing) return;
    const done = this.#file(filing).then(() => {
      this.#underWay.delete(done);
      this.#onDone();
    });
    this.#underWay.add(done);
  }

  async finish(): Promise<void> {
    await Promise.all(this.#underWay);
  }

  /** After a failure the news goes with the next exchange, which knows what to do about a store that fails. */
  async #file(filing: Filing): Promise<void> {
    const { database, limits, plugins } = this.#app;
    const observed = plugins?.has('onAttempt') === true;
    const ended = await database
      .transact((ledger) => recordEnds(ledger, this.#worker, filing, limits.logLines, observed))
      .catch(() => undefined);
    this.#desk.endFiling(filing, ended !== undefined);
    for (const attempt of ended ?? []) plugins?.tell('onAttempt', attempt);
  }
}

/** An exchange follows each filing, and takes up whatever this leaves unsettled. */
function* recordEnds(
  ledger: Ledger,
  worker: string,
  { jobs, news }: Filing,
  logLines: number,
  observed: boolean,
): Step<AttemptRecord[]> {
  const [records] = yield* ledger.read([ledger.jobsRead(jobs.map(({ id }) => id))]);
  ledger.jobs(records);
  for (const reserved of jobs) confirm(ledger, worker, reserved);
  const ended: AttemptRecord[] = [];
  yield* recordNews(ledger, news, logLines, observed ? ended : undefined);
  yield* settleRuns(ledger);
  return ended;
}
