import { nextTurn } from '../../../base/time/next-turn.ts';
import { attemptOver } from '../../../model/job-rules.ts';
import type { AttemptRef } from '../../../queue/attempt-requests.ts';
import { loadRunning, runningUnder } from '../../../queue/attempt-requests.ts';
import type { Database } from '../../../queue/records/database.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import type { Pages, PagesRequest, Synced, SyncRequest } from '../journal/entries.ts';
import { readPages } from './pages.ts';
import { sync } from './sync.ts';

/** A larger sync goes alone, so that if it fills the store the others are still stored. */
const LARGEST_BATCHED = 64 * 1024;

interface Pending {
  readonly attempt: AttemptRef;
  readonly request: SyncRequest;
  resolve(synced: Synced): void;
  reject(error: unknown): void;
}

/** Such a sync touches no other job and cannot be refused, so it can neither delay nor undo those of other runs. */
function isBatchable({ afresh, launches, cancels, entries }: SyncRequest): boolean {
  if (afresh || launches.length + cancels.length > 0) return false;
  let bytes = 0;
  for (const entry of entries) if (entry.type === 'ended') bytes += (entry.value ?? entry.error)?.length ?? 0;
  return bytes <= LARGEST_BATCHED;
}

/** Answers the requests of one worker's workflows. The syncs that only record steps share commits. */
export class RunRequests {
  readonly #database: Database;
  #waiting: Pending[] = [];
  #busy = false;

  constructor(database: Database) {
    this.#database = database;
  }

  answer(attempt: AttemptRef, request: SyncRequest | PagesRequest): Promise<Synced | Pages> {
    if (request.kind === 'sync' && isBatchable(request)) {
      return new Promise<Synced>((resolve, reject) => {
        this.#waiting.push({ attempt, request, resolve, reject });
        if (!this.#busy) void this.#flush();
      });
    }
    return this.#database.transact(function* (tx) {
      const job = yield* loadRunning(tx, attempt);
      return request.kind === 'sync' ? yield* sync(tx, job, request) : yield* readPages(tx, job, request);
    });
  }

  async #flush(): Promise<void> {
    this.#busy = true;
    // The runs that shared the last commit all ask again within one turn of the event loop.
    await nextTurn();
    while (this.#waiting.length > 0) {
      const batch = this.#waiting.splice(0);
      try {
        const answers = await this.#database.transact((tx) => syncAll(tx, batch));
        for (const [at, { attempt, resolve, reject }] of batch.entries()) {
          const synced = answers[at];
          if (synced) resolve(synced);
          else reject(attemptOver(attempt.id));
        }
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
    }
    this.#busy = false;
  }
}

function* syncAll(tx: Transaction, batch: readonly Pending[]): Subplan<(Synced | undefined)[]> {
  yield* tx.load(batch.map(({ attempt }) => attempt.id));
  const answers: (Synced | undefined)[] = [];
  for (const { attempt, request } of batch) {
    const job = runningUnder(tx, attempt);
    answers.push(job && (yield* sync(tx, job, request)));
  }
  return answers;
}
