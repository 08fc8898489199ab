// Ordinary async code that goes on where it stopped. Reload
// half way: the calls that have ended are not made again.
import { eager, task } from 'tidework';

const pause = (ms: number) =>
  new Promise((done) => setTimeout(done, ms));

const charge = task(
  { name: 'charge' },
  async (euros: number, { log }) => {
    log(`Charged €${euros}`);
    return pause(600).then(() => 'payment-17');
  },
);
const ship = task({ name: 'ship' }, async () => {
  await pause(900);
  throw new Error('The warehouse has none left');
});
const refund = task(
  { name: 'refund' },
  (payment: string, { log }) =>
    pause(600).then(() => log(`Refunded ${payment}`)),
);

export const checkout = eager(
  { name: 'checkout' },
  async (euros: number, ctx) => {
    const payment = await ctx.call(charge, euros);
    try {
      await ctx.call(ship);
      return 'It is shipped.';
    } catch {
      await ctx.call(refund, payment);
      return 'It could not be shipped, so it is refunded.';
    }
  },
);

export async function main() {
  const job = await checkout.delay(49);
  console.log(await job.result());
}
