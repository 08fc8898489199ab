import { isPicture, type Line } from './messages.ts';

/** A loop that only prints would otherwise bury the page in messages, and Stop with it. */
const LINES_PER_SECOND = 100;
const LONGEST_LINE = 4000;

const DEEPEST = 5;

/** Much as Node prints a value, so that the manual's examples print what they say. */
function inspect(value: unknown, depth: number): string {
  if (typeof value === 'string') return depth === 0 ? value : `'${value}'`;
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null || value instanceof Error || value instanceof RegExp)
    return String(value);
  if (value instanceof Date) return value.toJSON() ?? 'Invalid Date';
  if (value instanceof Blob) return `[${value.type || 'Blob'} of ${value.size} bytes]`;
  if (depth >= DEEPEST) return '…';
  const within = (open: string, parts: string[], close: string): string =>
    parts.length > 0 ? `${open} ${parts.join(', ')} ${close}` : open + close;
  const inner = (one: unknown): string => inspect(one, depth + 1);
  if (Symbol.iterator in value) return within('[', Array.from(value as Iterable<unknown>, inner), ']');
  return within(
    '{',
    Object.entries(value).map(([name, one]) => `${name}: ${inner(one)}`),
    '}',
  );
}

function lineOf(level: Line['level'], values: unknown[]): Line {
  const texts = values.flatMap((value) => (isPicture(value) ? [] : inspect(value, 0)));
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
