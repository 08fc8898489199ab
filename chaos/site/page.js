import { createApp } from 'tidework/browser';
import { observe, produce, setSchedule } from '../workload.js';

const app = await createApp();
await app.work({ spawn: () => new Worker('worker.js', { type: 'module' }), threads: 1, concurrency: 20 });
Object.assign(window, { app, observe, produce, setSchedule });
document.title = 'ready';
