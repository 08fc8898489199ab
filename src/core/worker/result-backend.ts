// What an app loads if it has a result backend.
export { deleteDiscardedResults } from '../queue/results/delete-discarded.ts';
export { fetchResults } from '../queue/results/fetch-results.ts';
export { storeResult } from './store-result.ts';
