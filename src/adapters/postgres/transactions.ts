import { monotonicNow } from '../../core/base/time/real-time.ts';
import type { Commit, Plan } from '../../core/contracts/queue-store.ts';
import { hasWrites } from '../../core/queue/stores/store-kit.ts';
import type { ChangeFeed } from './change-feed.ts';
import { isRefusal } from './errors.ts';
import { Guesses, IS_FRESH } from './guesses.ts';
import type { Parameter } from './pipeline.ts';
import type { Receipt, Receipts } from './receipts.ts';
import { RecentWrites } from './recent-writes.ts';
import { type PlanResult, readStatus, Session, type StoreSchema } from './session.ts';
import { LOCK_TIMEOUT, localSettings, pipeline, type Queryable, type Rows, type Statement } from './statements.ts';
import { Writes } from './writes.ts';

const BEGIN = [
  'BEGIN ISOLATION LEVEL READ COMMITTED',
  "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'",
];

/** An insert waits this long for a transaction that has inserted the same id, which may be a user's and stay open. */
const SHORT_LOCK_TIMEOUT = "set_config('lock_timeout', '200ms', true)";

/** The second guess knows the true answers. If that is wrong too, others are changing the records, and it locks them. */
const MOST_GUESSES = 2;

/** How far one try of a call has come. */
export interface Progress<T> {
  phase: 'connecting' | 'reading' | 'writing';
  /** Set while a COMMIT has been sent, and what became of it is not known. */
  committing?: { readonly receipt: Receipt; readonly result: T } | undefined;
}

const withoutValues = (texts: readonly string[]): Statement<Parameter>[] => texts.map((text) => [text, []]);

/** Runs plans as transactions. The writes and their COMMIT share a round trip. */
export class Transactions {
  readonly #target: StoreSchema;
  readonly #feed: ChangeFeed;
  readonly #receipts: Receipts;
  readonly #writes: Writes;
  readonly #recent = new RecentWrites();

  constructor(target: StoreSchema, feed: ChangeFeed, receipts: Receipts) {
    this.#target = target;
    this.#feed = feed;
    this.#receipts = receipts;
    this.#writes = new Writes(target.schema);
  }

  async run<T>(
    client: Queryable,
    plan: Plan<T>,
    progress: Progress<PlanResult<T>>,
    optimistic = false,
  ): Promise<PlanResult<T>> {
    const opening = [...BEGIN, ...localSettings(client)];
    let result = optimistic ? await this.#runOnGuesses(client, plan, progress, opening) : undefined;
    if (!result) {
      result = await new Session(client, this.#target, true).run(plan, opening);
      await this.#end(client, [], result, progress);
    }
    if ('commit' in result) this.#recent.add(result.commit);
    return result;
  }

  /** Gives undefined, having written nothing, if it cannot guess right. */
  async #runOnGuesses<T>(
    client: Queryable,
    plan: Plan<T>,
    progress: Progress<PlanResult<T>>,
    opening: readonly string[],
  ): Promise<PlanResult<T> | undefined> {
    const guesses = new Guesses(this.#target, this.#recent);
    for (let tries = 0; tries < MOST_GUESSES; tries++) {
      const guess = guesses.run(plan);
      if (!guess) return undefined;
      const sentAt = monotonicNow();
      const results = await this.#end(client, [...withoutValues(opening), ...guess.checks], guess.result, progress);
      const checked = results.slice(opening.length, opening.length + guess.checks.length);
      readStatus(this.#target, checked.at(-1), sentAt);
      if (guesses.held(guess, checked)) return guess.result;
    }
    return undefined;
  }

  /** Sends the `first` statements, the writes and the end of the transaction, and gives each statement's rows. */
  async #end<T>(
    client: Queryable,
    first: readonly Statement<Parameter>[],
    result: PlanResult<T>,
    progress: Progress<PlanResult<T>>,
  ): Promise<Rows[]> {
    const results: Rows[] = [];
    if (!('commit' in result && hasWrites(result.commit))) {
      // Unlike a commit, a rollback does not wait for the disk.
      await pipeline(client, [...first, ['ROLLBACK', []]], results);
      return results;
    }

    const receipt = this.#receipts.issue(result.now);
    const last = [`SET LOCAL ${LOCK_TIMEOUT}`, ...this.#feed.pruning(), ...this.#receipts.pruning(), 'COMMIT'];
    const statements = [...first, this.#write(result.commit, receipt), ...withoutValues(last)];
    const settled = (): void => {
      progress.committing = undefined;
      this.#receipts.settled(receipt);
    };
    progress.committing = { receipt, result };
    await pipeline(client, statements, results).catch((error) => {
      if (results.length === first.length) progress.phase = 'writing';
      // After a refusal the server passes over the rest, so only that of the COMMIT itself leaves doubt.
      if (isRefusal(error) && results.length < statements.length - 1) settled();
      throw error;
    });
    settled();
    return results;
  }

  /** One statement for all the writes. */
  #write(commit: Commit, receipt: Receipt): Statement<Parameter> {
    const values: Parameter[] = [];
    const parts = this.#writes.parts(commit, values, IS_FRESH);
    parts.push(`receipt AS (${this.#receipts.write(receipt, values, IS_FRESH)})`);
    // The announcement shortens the lock timeout of the writes. They are in its WITH, which the server runs after it.
    return [
      `WITH ${parts.join()} ${this.#feed.announcement(commit.notices, true, values, IS_FRESH, SHORT_LOCK_TIMEOUT)}`,
      values,
    ];
  }
}
