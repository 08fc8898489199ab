import { eager, task } from 'tidework';
import { createApp } from 'tidework/browser';

const logged = [];
const log = (message, detail) => logged.push(`${message} ${detail?.code}`);
const app = await createApp({ version: 'test', logger: { warn: log, error: log } });

const echo = task({ name: 'echo' }, (value) => value);
const cached = task({ name: 'cached', cache: true }, () => Math.random());
const relay = eager({ name: 'relay' }, (value, ctx) => ctx.call(echo, value));
const tasks = { echo, cached, relay };

async function work(...names) {
  window.worker = await app.work({ tasks: names.map((name) => tasks[name]) });
}

const failureOf = (promise) => promise.catch(({ code, message }) => ({ code, message }));

Object.assign(window, { app, logged, work, failureOf });
document.title = 'ready';
