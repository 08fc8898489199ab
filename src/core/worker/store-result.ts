import { hasCode } from '../base/errors.ts';
import { pauseAfter, sleep } from '../base/time/clock.ts';
import type { Logger } from '../contracts/logger.ts';
import { unstorable } from '../model/attempt-rules.ts';
import type { Outcome } from '../model/outcome.ts';
import type { Assignment } from '../queue/assignment.ts';
import type { Database } from '../queue/records/database.ts';
import { resultInBackend, resultKey } from '../queue/results/result-keys.ts';

const LONGEST_PAUSE = 1000;

/** Writes a result to the app's backend, trying for as long as it is `wanted`, and gives the outcome to record. */
export async function storeResult(
  { database, logger }: { readonly database: Database; readonly logger: Logger },
  { id, token }: Assignment,
  result: Uint8Array,
  wanted: () => boolean,
): Promise<Outcome | undefined> {
  const key = resultKey(database.keys, id, token);
  for (let failures = 0; wanted(); failures++) {
    try {
      await database.results?.put(key, token, result);
      return { kind: 'succeeded', result: resultInBackend(key, token, result) };
    } catch (error) {
      if (failures > 1 && hasCode(error, 'STORE_FULL')) return unstorable(error);
      if (failures === 0)
        logger.warn(`Job ${id}: its result cannot be written yet. The worker will keep trying.`, error);
      await sleep(pauseAfter(failures, LONGEST_PAUSE));
    }
  }
  return undefined;
}
