// Standard output holds a command's answer and nothing else.
import { once } from 'node:events';
import { escaped, json, painter, STATE_STYLES } from './text.ts';

const write = process.stdout.write.bind(process.stdout);

export const paint = painter(process.stdout);

/** The text must have been escaped. */
export function print(text: string): void {
  write(`${text}\n`);
}

/** Prints with no line break, and waits for a reader that is slow. */
export async function printPart(text: string): Promise<void> {
  if (!write(text)) await once(process.stdout, 'drain');
}

export function printJson(value: unknown): void {
  print(json(value, 2));
}

/** A column named `state` is coloured. */
export function table(rows: readonly Record<string, string | number | undefined>[], indent = ''): string {
  const columns = Object.keys(rows[0] ?? {});
  const lines = [
    columns.map((column) => column.toUpperCase()),
    ...rows.map((row) => columns.map((column) => escaped(String(row[column] ?? '')))),
  ];
  const widths = columns.map((_, at) => Math.max(...lines.map((cells) => cells[at]?.length ?? 0)));
  const show = (cells: string[], row: number): string[] =>
    cells.map((cell, at) => {
      const style = row === 0 ? 'dim' : columns[at] === 'state' && STATE_STYLES[cell];
      return (style ? paint(style, cell) : cell) + ' '.repeat((widths[at] as number) - cell.length);
    });
  return lines.map((cells, row) => indent + show(cells, row).join('  ').trimEnd()).join('\n');
}

/** What the user's own code prints from now on goes to `sink`. */
export function divertStdout(sink: (text: string) => void): void {
  process.stdout.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
    sink(Buffer.from(chunk).toString());
    const done = rest.at(-1);
    if (typeof done === 'function') process.nextTick(done);
    return true;
  };
}

/** Ends the process once its output has left, whatever the user's modules have left open. */
export function exit(code: number): void {
  write('', () => process.stderr.write('', () => process.exit(code)));
}
