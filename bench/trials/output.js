import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp } from '../../dist/adapters/node/index.js';
import { task } from '../../dist/core/index.js';
import { withApp } from '../apps.js';
import { expectCount, median, now, perSecond } from '../workload.js';

const CHUNK = 'x'.repeat(32);
const COUNT = 200_000;
const PINGS = 100;

/** From Linux, all that this process has asked to write: the log and the database alike. */
const bytesWritten = () => Number(/wchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))[1]);

/** Runs a job that emits `count` chunks, `perTick` of them every 10 ms or else as fast as it can. */
async function emitting(app, count, perTick = Infinity) {
  const speak = task({ name: 'speak' }, async (_, { emit }) => {
    const startedAt = now();
    for (let n = 1; n <= count; n++) {
      await emit(CHUNK);
      if (n % perTick === 0) await sleep(Math.max(0, startedAt + (10 * n) / perTick - now()));
    }
  });
  await app.work({ tasks: [speak] });
  const before = bytesWritten();
  const job = await app.delay(speak);
  const rate = await perSecond(count, () => job.result());
  const written = (bytesWritten() - before) / (count * CHUNK.length);
  for await (const { index } of job.output({ from: count - 1 })) expectCount(index + 1, count);
  return { rate, written };
}

export const flatOut = (folder) => withApp(folder, 'sqlite', (app) => emitting(app, COUNT));

export const paced = (folder) => withApp(folder, 'sqlite', (app) => emitting(app, 60_000, 200));

/** Milliseconds from `emit` in another process to a subscriber here. */
export const delay = (folder, scheme) =>
  withApp(folder, scheme, async (app, store) => {
    const job = await app.delay('ping');
    const worker = fork(new URL('../trial.js', import.meta.url), ['output', 'ping', store], {
      stdio: [0, 'ignore', 2, 'ipc'],
    });
    const [exited, waits] = [once(worker, 'exit'), []];
    for await (const { value } of job.output()) waits.push(now() - value);
    await exited;
    expectCount(waits.length, PINGS);
    return { usual: median(waits), worst: waits.toSorted((a, b) => a - b)[0.95 * PINGS - 1] };
  });

export async function ping(_, store) {
  const app = await createApp({ store });
  // The pauses vary, so that they keep no step with a batch or a poll.
  const pings = task({ name: 'ping' }, async (_, { emit }) => {
    for (let n = 0; n < PINGS; n++) await sleep(3 + ((n * 7) % 43)).then(() => emit(now()));
  });
  await (await app.work({ tasks: [pings] })).drain();
  await app.close();
}
