import { createApp } from 'tidework/browser';
import { observe, produce } from '../workload.js';

const app = await createApp();
await app.work({ spawn: () => new Worker('worker.js', { type: 'module' }), threads: 1, concurrency: 20 });
Object.assign(window, { app, observe, produce });
document.title = 'ready';
