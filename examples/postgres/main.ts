// Counts the primes below two million on two worker processes, which share nothing but the database.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createApp } from 'tidework/node';
import { countPrimes } from './tasks.ts';

const app = await createApp({ store: process.env.DATABASE_URL });
const workers = [1, 2].map(() => fork(new URL('./worker.ts', import.meta.url)));
await Promise.all(workers.map((worker) => once(worker, 'message')));

const STEP = 50_000;
const jobs = await countPrimes.map(Array.from({ length: 40 }, (_, n) => ({ from: n * STEP, to: (n + 1) * STEP })));
const results = await Promise.all(jobs.map((job) => job.result()));

for (const { pid } of workers)
  console.log(`Process ${pid} ran ${results.filter((one) => one.pid === pid).length} jobs`);
console.log(`${results.reduce((sum, { primes }) => sum + primes, 0).toLocaleString('en')} primes`);
await Promise.all([app.close(), ...workers.map((worker) => worker.kill() && once(worker, 'exit'))]);
