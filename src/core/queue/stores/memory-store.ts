import type { QueueStore } from '../../contracts/queue-store.ts';
import { memoryStoreAt } from './store-on-clock.ts';

/**
 * A store that lasts as long as the object does. Apps in one thread can share it.
 *
 * @example
 * import { createApp, memoryStore } from 'tidework';
 * const app = await createApp({ store: memoryStore() });
 */
export function memoryStore(): QueueStore {
  return memoryStoreAt(() => Date.now());
}
