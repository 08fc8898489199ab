import type { MessagePort, Worker } from 'node:worker_threads';
import type { Endpoint } from 'comlink';
// Comlink's ESM adapter is not marked as a module, so Node cannot import it.
import nodeAdapter from 'comlink/dist/umd/node-adapter.js';

export const endpointOf = nodeAdapter as unknown as (port: MessagePort | Worker) => Endpoint;
