import { nextTurn } from '../../../base/time/next-turn.ts';
import { runningUnder } from '../../../queue/attempt-requests.ts';
import { attemptOver } from '../../../queue/enqueue.ts';
import type { Database } from '../../../queue/records/database.ts';
import type { Ledger, Step } from '../../../queue/records/transaction.ts';
import type { Question } from '../../../worker/executor.ts';
import type { Synced, SyncQuestion } from '../journal/entries.ts';
import { sync } from './sync.ts';

/** A larger one goes alone, so that if it fills the store its neighbours are still stored. */
const LARGEST_SHARED = 64 * 1024;

interface Asked {
  readonly id: string;
  readonly token: string;
  readonly question: SyncQuestion;
  resolve(synced: Synced): void;
  reject(error: unknown): void;
}

/** It touches no other job and cannot be refused, so it can neither hold up nor undo those of other runs. */
export function isShareable(question: Question): question is SyncQuestion {
  if (question.kind !== 'sync' || question.afresh || question.launches.length + question.cancels.length > 0)
    return false;
  let bytes = 0;
  for (const entry of question.entries) if (entry.type === 'ended') bytes += (entry.value ?? entry.error)?.length ?? 0;
  return bytes <= LARGEST_SHARED;
}

/** Lets the steps of a worker's workflows share commits. */
export class SharedSyncs {
  readonly #database: Database;
  #waiting: Asked[] = [];
  #busy = false;

  constructor(database: Database) {
    this.#database = database;
  }

  ask(id: string, token: string, question: SyncQuestion): Promise<Synced> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ id, token, question, resolve, reject });
      if (!this.#busy) void this.#flush();
    });
  }

  async #flush(): Promise<void> {
    this.#busy = true;
    // Runs that shared the last commit ask again in one turn.
    await nextTurn();
    while (this.#waiting.length > 0) {
      const batch = this.#waiting.splice(0);
      try {
        const answers = await this.#database.transact((ledger) => syncAll(ledger, batch));
        for (const [at, { id, resolve, reject }] of batch.entries()) {
          const synced = answers[at];
          if (synced) resolve(synced);
          else reject(attemptOver(id));
        }
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
    }
    this.#busy = false;
  }
}

function* syncAll(ledger: Ledger, batch: readonly Asked[]): Step<(Synced | undefined)[]> {
  yield* ledger.load(batch.map(({ id }) => id));
  const answers: (Synced | undefined)[] = [];
  for (const { id, token, question } of batch) {
    const job = runningUnder(ledger, id, token);
    answers.push(job && (yield* sync(ledger, job, question)));
  }
  return answers;
}
