// The same code and input give the stored result. Run it twice,
// and then change the code: that computes it afresh.
import { task } from 'tidework';

export const countPrimes = task(
  { name: 'countPrimes', cache: true },
  (below: number) => {
    let primes = 0;
    for (let n = 2; n < below; n++) {
      let divisor = 2;
      while (divisor * divisor <= n && n % divisor) divisor++;
      if (divisor * divisor > n) primes++;
    }
    return primes;
  },
);

export async function main() {
  for (const below of [2_000_000, 2_000_000, 100]) {
    const job = await countPrimes.delay(below);
    const primes = await job.result();
    const how = (await job.get())?.cached
      ? 'from the cache'
      : 'computed';
    console.log(`${primes} primes below ${below}, ${how}`);
  }
}
