import { nextTurn } from '../../../base/time/next-turn.ts';
import { attemptOver } from '../../../model/job-rules.ts';
import type { AttemptRef } from '../../../queue/attempt-requests.ts';
import { loadRunning, runningUnder } from '../../../queue/attempt-requests.ts';
import type { Database } from '../../../queue/records/database.ts';
import { READ_BYTES } from '../../../queue/records/ranges.ts';
import { together } from '../../../queue/records/together.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import type { Pages, PagesRequest, Synced, SyncRequest } from '../journal/entries.ts';
import { readPages } from './pages.ts';
import { sync } from './sync.ts';

/** A larger sync goes alone, so that if it fills the store the others are still stored. */
const LARGEST_BATCHED = 64 * 1024;

/** The worker itself wrote the run's job last, unless something has arrived for it since. */
const OPTIMISTIC = { optimistic: true };
/** Checking the guesses for more runs than this costs more than the round trip that it saves. */
const MOST_GUESSED = 50;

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
    if (request.kind === 'pages') {
      return this.#database.query(function* (tx) {
        return yield* readPages(tx, yield* loadRunning(tx, attempt), request);
      });
    }
    if (!isBatchable(request)) {
      return this.#database.transact(function* (tx) {
        return yield* sync(tx, yield* loadRunning(tx, attempt), request);
      }, OPTIMISTIC);
    }
    return new Promise<Synced>((resolve, reject) => {
      this.#waiting.push({ attempt, request, resolve, reject });
      if (!this.#busy) void this.#flush();
    });
  }

  async #flush(): Promise<void> {
    this.#busy = true;
    // The runs that shared the last commit all ask again within one turn of the event loop.
    await nextTurn();
    while (this.#waiting.length > 0) {
      const batch = this.#waiting.splice(0);
      const optimistic = batch.length <= MOST_GUESSED;
      try {
        const answers = await this.#database.transact((tx) => syncAll(tx, batch), { optimistic });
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
  function* syncOne({ attempt, request }: Pending): Subplan<Synced | undefined> {
    const job = runningUnder(tx, attempt);
    return job && (yield* sync(tx, job, request, Math.ceil(READ_BYTES / batch.length)));
  }
  return yield* together(batch.map(syncOne));
}
