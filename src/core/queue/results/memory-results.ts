import type { ResultBackend } from '../../contracts/result-backend.ts';
import { memoryStore } from '../stores/memory-store.ts';
import { resultsIn } from './results-in-store.ts';

/**
 * A result backend that lasts as long as the object does. Apps in one thread can share it.
 *
 * @example
 * import { createApp, memoryResults } from 'tidework';
 * const app = await createApp({ results: memoryResults() });
 */
export function memoryResults(): ResultBackend {
  return resultsIn(memoryStore());
}
