import { nextTurn } from '../../../base/time/next-turn.ts';
import { runningUnder } from '../../../queue/attempt-requests.ts';
import { attemptOver } from '../../../queue/enqueue.ts';
import type { Database } from '../../../queue/records/database.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import type { AttemptRequest } from '../../../worker/executor.ts';
import type { Synced, SyncRequest } from '../journal/entries.ts';
import { sync } from './sync.ts';

/** A larger one goes alone, so that if it fills the store its neighbours are still stored. */
const LARGEST_BATCHED = 64 * 1024;

interface Pending {
  readonly id: string;
  readonly token: string;
  readonly request: SyncRequest;
  resolve(synced: Synced): void;
  reject(error: unknown): void;
}

/** It touches no other job and cannot be refused, so it can neither hold up nor undo those of other runs. */
export function isBatchable(request: AttemptRequest): request is SyncRequest {
  if (request.kind !== 'sync' || request.afresh || request.launches.length + request.cancels.length > 0) return false;
  let bytes = 0;
  for (const entry of request.entries) if (entry.type === 'ended') bytes += (entry.value ?? entry.error)?.length ?? 0;
  return bytes <= LARGEST_BATCHED;
}

/** Lets the steps of a worker's workflows share commits. */
export class SyncBatcher {
  readonly #database: Database;
  #waiting: Pending[] = [];
  #busy = false;

  constructor(database: Database) {
    this.#database = database;
  }

  ask(id: string, token: string, request: SyncRequest): Promise<Synced> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ id, token, request, resolve, reject });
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
        const answers = await this.#database.transact((tx) => syncAll(tx, batch));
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

function* syncAll(tx: Transaction, batch: readonly Pending[]): Subplan<(Synced | undefined)[]> {
  yield* tx.load(batch.map(({ id }) => id));
  const answers: (Synced | undefined)[] = [];
  for (const { id, token, request } of batch) {
    const job = runningUnder(tx, id, token);
    answers.push(job && (yield* sync(tx, job, request)));
  }
  return answers;
}
