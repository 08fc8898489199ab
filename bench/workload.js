import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

export const BACKLOG = 100_000;
export const SINGLES = 5000;
export const SHARED = 50_000;
const CALLERS = 100;
const PINGS = 60;

/** About 100 bytes each. */
export const inputs = (count) => Array.from({ length: count }, (_, n) => ({ n, text: 'x'.repeat(80) }));

export const median = (figures) => figures.toSorted((a, b) => a - b)[figures.length >> 1];

export async function millisecondsOf(work) {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

/** The median of five, for a call that people wait for. */
export async function usualTime(work) {
  const times = [];
  while (times.length < 5) times.push(await millisecondsOf(work));
  return median(times);
}

export const perSecond = async (count, work) => (count / (await millisecondsOf(work))) * 1000;

export function expectCount(actual, expected) {
  if (actual !== expected) throw new Error(`Expected ${expected} jobs, and found ${actual}.`);
}

/** Gives a function to call once for each job, and a promise for the last call. */
export function countdown(count) {
  let left = count;
  let tick;
  const done = new Promise((resolve) => {
    tick = () => void (--left === 0 && resolve());
  });
  return [tick, done];
}

/** Jobs a second, from callers that each await one enqueue before the next. */
function enqueueBy(callers, count, enqueue) {
  const shared = inputs(count).values();
  async function call() {
    for (const input of shared) await enqueue(input);
  }
  return perSecond(count, () => Promise.all(Array.from({ length: callers }, call)));
}

export const oneByOne = (enqueue) => enqueueBy(1, SINGLES, enqueue);

export const together = (enqueue) => enqueueBy(CALLERS, SHARED, enqueue);

/** How many calls a row makes one after another, to give the time of the usual one. */
export const IN_A_ROW = 200;

/** The median of the milliseconds from each of these times to the next. */
export const usualGap = (times) => median(times.slice(1).map((time, at) => time - times[at]));

/** The usual milliseconds of one call, among many in a row. */
export async function usualCall(call) {
  const times = [];
  for (const input of inputs(IN_A_ROW)) times.push(await call(input).then(now));
  return usualGap(times);
}

/** The usual milliseconds between jobs that run in turn. `start` gets their handler and their inputs. */
export async function gapInGroup(start) {
  const times = [];
  const [tick, done] = countdown(IN_A_ROW);
  await start(() => tick(times.push(now())), inputs(IN_A_ROW));
  await done;
  return usualGap(times);
}

/** `run` takes a number of steps, and gives how many it ran. The runs start together, after one to warm up. */
export async function stepsPerSecond(runs, length, run) {
  await run(20);
  const runOnce = async () => expectCount(await run(Number(length)), Number(length));
  return perSecond(runs * length, () => Promise.all(Array.from({ length: runs }, runOnce)));
}

/** All the processes of a machine share this clock. */
export const now = () => Number(process.hrtime.bigint()) / 1e6;

/** The producer's side of `idleStartTime`. Its pauses vary, so that they keep no step with a worker's polling. */
export async function sendPings(enqueue) {
  for (let sent = 0; sent < PINGS; sent++) {
    await sleep(30 + ((sent * 7) % 23));
    await enqueue({ sentAt: now() });
  }
}

/** The median milliseconds from a call in another process, which runs the `producer` trial, to the handler's start. */
export async function idleStartTime(producer, work) {
  const waits = [];
  const [tick, done] = countdown(PINGS);
  await work(({ sentAt }) => tick(waits.push(now() - sentAt)));
  const [code] = await once(
    fork(new URL('trial.js', import.meta.url), producer, { stdio: [0, 'ignore', 2, 'ipc'] }),
    'exit',
  );
  if (code !== 0) throw new Error('The producer failed.');
  await done;
  return median(waits);
}
