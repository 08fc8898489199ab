import { Worker } from 'node:worker_threads';
import { app } from './jobs';

// To do without threads, import the tasks and call app.work({ tasks }).
await app.work({ spawn: () => new Worker(new URL('./thread.ts', import.meta.url)), threads: 2 });
