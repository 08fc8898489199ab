import { createApp, indexedDbStore } from 'tidework/browser';
import * as tasks from './tasks.js';

const logged = [];
const log = (message, detail) => logged.push(`${message} ${detail?.message ?? ''}`);
const app = await createApp({ version: 'test', logger: { warn: log, error: log } });

/** The lease is so long that only Web Locks can free a job within a test. */
const work = (script = 'worker.js', options = {}) =>
  app.work({ spawn: () => new Worker(script, { type: 'module' }), threads: 2, lease: '1h', ...options }).then(() => {});

const failureOf = (promise) => promise.catch(({ code, message }) => ({ code, message }));

Object.assign(window, { createApp, indexedDbStore, app, tasks, logged, work, failureOf });
if (location.search === '?work') await work();
document.title = 'ready';
