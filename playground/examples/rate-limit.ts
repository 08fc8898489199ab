// The limit holds over all workers. Open a second tab, and the
// jobs still start no faster.
import { task } from 'tidework';

export const sendMail = task(
  { name: 'sendMail', rateLimit: { limit: 4, per: '1s' } },
  (to: string, { log }) => log(`Sent to ${to}`),
);

export async function main() {
  const readers = Array.from(
    { length: 16 },
    (_, n) => `reader ${n + 1}`,
  );
  const jobs = await sendMail.map(readers);
  await Promise.all(jobs.map((job) => job.result()));
  console.log('All 16 are sent, four a second.');
}
