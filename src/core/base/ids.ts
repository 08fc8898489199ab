/** Random numbers are fetched in bulk, since the call costs far more than the numbers do. */
let randoms: number[] = [];

export function randomText(length: number): string {
  if (randoms.length < length) randoms = [...crypto.getRandomValues(new Uint32Array(length + 500))];
  return randoms.splice(randoms.length - length).reduce((text, random) => text + (random % 36).toString(36), '');
}

const PER_MILLISECOND = 36 ** 3;

const TIME_WIDTH = 9;

/** Makes texts that are unique, and that sort by time and then by order of making, even if the clock steps back. */
export function sequence(randomLength: number): (now: number) => string {
  let time = -1;
  let count = 0;
  let prefix = '';
  let suffix = '';
  return (now) => {
    if (now > time || ++count === PER_MILLISECOND) {
      time = Math.max(now, time + 1);
      count = 0;
      prefix = sortable(time, TIME_WIDTH);
      suffix = randomText(randomLength);
    }
    return prefix + sortable(count, 3) + suffix;
  };
}

export function timeIn(textOfSequence: string): number {
  return Number.parseInt(textOfSequence.slice(0, TIME_WIDTH), 36);
}

/** Sorts before every text that a sequence makes at this time or later. */
export function orderAt(time: number): string {
  return sortable(Math.min(Math.max(0, time), 36 ** TIME_WIDTH - 1), TIME_WIDTH);
}

const nextId = sequence(10);

export function newId(): string {
  return nextId(Date.now());
}

/** A whole number as text that sorts as the number does. */
export function sortable(number: number, width: number): string {
  return number.toString(36).padStart(width, '0');
}
