import { createLogUpdate } from 'log-update';
import { toJson } from '../../core/base/codec/to-json.ts';
import { messageOf } from '../../core/base/errors.ts';
import { conceal } from '../../core/base/secrets.ts';
import type { Logger, LogLevel } from '../../core/contracts/logger.ts';
import { block, escaped, json, painter, type Style } from './text.ts';

const LEVELS: Record<LogLevel, Style> = { debug: 'dim', info: 'blue', warn: 'yellow', error: 'red' };

export const paintLog = painter(process.stderr);

/** Some terminals, such as that of `docker run -t`, say at first that they have no size. */
export const screen: NodeJS.WriteStream = Object.create(null, {
  write: { value: (text: string) => process.stderr.write(text) },
  columns: { get: () => process.stderr.columns || 80 },
  rows: { get: () => process.stderr.rows || 24 },
});

/** Writes to standard error: for people on a terminal, and as JSON lines anywhere else. */
export class Log implements Logger {
  level: LogLevel = 'info';
  readonly onTerminal = process.stderr.isTTY === true;
  readonly #update = createLogUpdate(screen, { showCursor: true });
  #footer = '';

  info(message: string, fields?: object): void {
    this.write('info', message, fields);
  }

  warn(message: string, detail?: unknown): void {
    this.write('warn', message, detail === undefined ? {} : { error: messageOf(detail) });
  }

  error(message: string, detail?: unknown): void {
    this.write('error', message, detail === undefined ? {} : { error: messageOf(detail) });
  }

  write(level: LogLevel, message: string, fields: object = {}, time = Date.now()): void {
    const levels = Object.keys(LEVELS);
    if (levels.indexOf(level) < levels.indexOf(this.level)) return;
    const text = conceal(message);
    const shown = JSON.parse(JSON.stringify(toJson(fields)), (_, value) =>
      typeof value === 'string' ? conceal(value) : value,
    );
    const date = new Date(time);
    const line = this.onTerminal
      ? forPeople(date, level, text, shown)
      : json({ time: date, level, message: text, ...shown });
    this.raw(`${line}\n`);
  }

  raw(text: string): void {
    if (this.#footer) this.#update.clear();
    process.stderr.write(this.#footer && !text.endsWith('\n') ? `${text}\n` : text);
    if (this.#footer) this.#update(this.#footer);
  }

  /** Keeps these lines below the log, until the next call replaces them. */
  footer(text: string): void {
    this.#footer = text;
    this.#update(text);
  }

  clearFooter(): void {
    if (this.#footer) this.#update.clear();
    this.#footer = '';
  }

  /** Stops redrawing the footer, and leaves it on the screen. */
  settle(): void {
    if (this.#footer) this.#update.done();
    this.#footer = '';
  }
}

function forPeople(date: Date, level: LogLevel, message: string, fields: object): string {
  const pairs = Object.entries(fields).map(([name, value]) =>
    paintLog('dim', `${name}=${typeof value === 'string' && !/\s/.test(value) ? escaped(value) : json(value)}`),
  );
  const lead = `${paintLog('dim', date.toTimeString().slice(0, 8))} ${paintLog(LEVELS[level], level.padEnd(5))}`;
  return [lead, block(message, ' '.repeat(15)), ...pairs].join(' ');
}

/** The one log of this process. */
export const log = new Log();
