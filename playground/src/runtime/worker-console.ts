import { toJson } from '../../../src/core/base/codec/to-json.ts';
import type { Line } from './messages.ts';

/** A loop that only prints would otherwise bury the page in messages, and Stop with it. */
const LINES_PER_SECOND = 100;
const LONGEST_LINE = 4000;

const isPicture = (value: unknown): value is Blob =>
  value instanceof Blob && /^image\/(png|jpeg|webp)$/.test(value.type);

function lineOf(level: Line['level'], values: unknown[]): Line {
  const texts = values.flatMap((value) => {
    if (isPicture(value)) return [];
    if (value instanceof Date) return value.toLocaleString();
    return typeof value !== 'object' || value instanceof Error
      ? String(value)
      : JSON.stringify(toJson(value), null, 1).replace(/\n\s*/g, ' ');
  });
  return { level, text: texts.join(' ').slice(0, LONGEST_LINE), pictures: values.filter(isPicture) };
}

/** Sends what the visitor's code prints to the page, in place of the browser's console. */
export function divertConsole(send: (line: Line) => void): void {
  let [since, count] = [0, 0];
  for (const method of ['log', 'info', 'table', 'warn', 'error'] as const) {
    console[method] = (...values: unknown[]) => {
      if (Date.now() - since > 1000) [since, count] = [Date.now(), 0];
      if (++count < LINES_PER_SECOND) send(lineOf(method === 'warn' || method === 'error' ? method : 'log', values));
      else if (count === LINES_PER_SECOND)
        send({ level: 'note', text: 'It prints too fast, so some lines are left out.' });
    };
  }
}
