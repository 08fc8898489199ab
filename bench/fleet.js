// Workers in processes of their own, which run jobs that sleep. Each product's trials say how to start one.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from './workload.js';

const WARM_UP = 3000;
const WINDOW = 3000;
const KEYS = 200;

/** A trial's arguments are text. `kind` is `plain`, `groups` or `keys`. */
export const shapeOf = ([workers, slots, length, kind = 'plain']) => ({
  workers: Number(workers),
  slots: Number(slots),
  length: Number(length),
  kind,
});

/** More inputs than the slots could run, each with one of 200 keys, drawn by a fixed rule. */
export function inputsFor({ workers, slots, length }) {
  const count = Math.ceil((workers * slots * (WARM_UP + WINDOW + 1000)) / length);
  let state = 1;
  return Array.from({ length: count }, (_, n) => {
    state = (state * 48271) % 2147483647;
    return { n, key: `key-${state % KEYS}`, text: 'x'.repeat(60) };
  });
}

/**
 * Starts the workers, each of which runs the trial `call`. Gives the jobs a second, and the percentage of the slots' time
 * that was spent in handlers. `during` wraps the window that is measured.
 */
export async function measureFleet({ workers, slots }, call, during = (window) => window()) {
  const options = { stdio: [0, 'ignore', 2, 'ipc'] };
  const children = Array.from({ length: workers }, () => fork(new URL('trial.js', import.meta.url), call, options));
  const askAll = (message) =>
    Promise.all(children.map((child) => once(child.send(message) && child, 'message').then(([answer]) => answer)));
  try {
    await Promise.all(children.map((child) => once(child, 'message')));
    await askAll('start');
    await sleep(WARM_UP);
    let [from, to] = [];
    await during(async () => {
      from = now();
      await sleep(WINDOW);
      to = now();
    });
    const spans = (await askAll('report')).flat();
    const busy = spans.reduce(
      (sum, [start, end]) => sum + Math.max(0, Math.min(end ?? to, to) - Math.max(start, from)),
      0,
    );
    const ended = spans.filter(([, end]) => end > from && end <= to).length;
    return { share: (100 * busy) / (workers * slots * (to - from)), rate: (1000 * ended) / (to - from) };
  } finally {
    for (const child of children) child.kill('SIGTERM');
    await Promise.all(children.map((child) => child.exitCode ?? once(child, 'exit')));
  }
}

/** A worker's side of `measureFleet`. `start` gets the handler. It ends when the process is told to. */
export async function joinFleet({ length }, start) {
  const spans = [];
  async function handler() {
    const span = [now()];
    spans.push(span);
    await sleep(length);
    span.push(now());
  }
  process.on('message', async (message) => {
    if (message === 'start') await start(handler);
    process.send(spans);
  });
  process.send('ready');
  await once(process, 'SIGTERM');
  setImmediate(() => process.exit());
}
