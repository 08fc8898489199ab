// A job's output, as a command shows it.

import { hasCode } from '../../core/base/errors.ts';
import type { JobHandle, OutputChunk } from '../../core/contracts/job.ts';
import { log } from './log.ts';
import { block, json } from './text.ts';

/** Texts run together, as a model's tokens must. Any other value is a line of JSON. */
export function textOf({ value }: OutputChunk, forTerminal: boolean): string {
  if (typeof value !== 'string') return `${json(value)}\n`;
  return forTerminal
    ? value
        .split('\t')
        .map((part) => block(part, ''))
        .join('\t')
    : value;
}

export const startsAgain = ({ index }: OutputChunk): string =>
  `The job has started again, and its output goes on from chunk ${index}.`;

/** Shows a job's output among its log, which leaves standard output to its result. */
export class OutputTail {
  /** On a terminal, the line that has not ended yet. */
  partial = '';
  readonly ended: Promise<void>;

  constructor(job: JobHandle) {
    this.ended = this.#follow(job).catch((error) => {
      // A server of the first release has no output to give.
      if (!hasCode(error, 'NO_ROUTE', 'APP_CLOSED', 'JOB_NOT_FOUND')) log.warn('The output cannot be shown.', error);
    });
  }

  async #follow(job: JobHandle): Promise<void> {
    let next = 0;
    for await (const chunk of job.output()) {
      if (!log.onTerminal) {
        log.info('output', { job: job.id, ...chunk });
        continue;
      }
      if (chunk.index < next) {
        this.#endLine();
        log.warn(startsAgain(chunk));
      }
      next = chunk.index + 1;
      const text = this.partial + textOf(chunk, true);
      this.partial = text.slice(text.lastIndexOf('\n') + 1);
      if (this.partial !== text) log.raw(text.slice(0, text.length - this.partial.length));
    }
    this.#endLine();
  }

  #endLine(): void {
    if (this.partial) log.raw(`${this.partial}\n`);
    this.partial = '';
  }
}
