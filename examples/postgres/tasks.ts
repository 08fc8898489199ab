import { pid } from 'node:process';
import { task } from 'tidework';

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false;
  return n > 1;
}

export const countPrimes = task({ name: 'countPrimes', keep: '1h' }, ({ from, to }: { from: number; to: number }) => {
  let primes = 0;
  for (let n = from; n < to; n++) if (isPrime(n)) primes++;
  return { primes, pid };
});
