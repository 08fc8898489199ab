import type { QueueStore } from '../contracts/queue-store.ts';
import { sortable } from '../queue/records/keys.ts';

/** A call for random numbers costs far more than the numbers do. */
let randoms: number[] = [];

export function randomText(length: number): string {
  if (randoms.length < length) randoms = [...crypto.getRandomValues(new Uint32Array(length + 500))];
  return randoms.splice(randoms.length - length).reduce((text, random) => text + (random % 36).toString(36), '');
}

const PER_MILLISECOND = 36 ** 3;

export type Sequence = (now: number) => string;

/** Makes texts that are unique, and that sort by time and then by order of making, even if the clock steps back. */
function sequence(randomLength: number): Sequence {
  let time = -1;
  let count = 0;
  let prefix = '';
  let suffix = '';
  return (now) => {
    if (now > time || ++count === PER_MILLISECOND) {
      time = Math.max(now, time + 1);
      count = 0;
      prefix = sortable(time, 9);
      suffix = randomText(randomLength);
    }
    return prefix + sortable(count, 3) + suffix;
  };
}

const orders = new WeakMap<QueueStore, Sequence>();

/** Gives jobs their places in line, by the store's clock. Each store has its own, since their clocks may differ. */
export function orderOf(store: QueueStore): Sequence {
  const order = orders.get(store) ?? sequence(6);
  orders.set(store, order);
  return order;
}

const nextId = sequence(10);

export function newId(): string {
  return nextId(Date.now());
}
