// One shop has queued twenty jobs, and two others come later with
// two each. With `fair` they take turns. Remove it, and run again.
import { task } from 'tidework';

export const invoice = task(
  { name: 'invoice', concurrency: 1, fair: { by: 'shop' } },
  async ({ shop, n }: { shop: string; n: number }, { log }) => {
    await new Promise((done) => setTimeout(done, 150));
    log(`${shop} ${n}`);
  },
);

const invoicesOf = (shop: string, length: number) =>
  invoice.map(
    Array.from({ length }, (_, at) => ({ shop, n: at + 1 })),
  );

export async function main() {
  const jobs = [
    ...(await invoicesOf('Megastore', 20)),
    ...(await invoicesOf('Bakery', 2)),
    ...(await invoicesOf('Florist', 2)),
  ];
  await Promise.all(jobs.map((job) => job.result()));
  console.log('All are sent.');
}
