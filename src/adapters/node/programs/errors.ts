import { TideworkError } from '../../../core/base/errors.ts';

export interface Ending {
  readonly exitCode: number | undefined;
  readonly signal: string | undefined;
  /** The last 4,096 characters. */
  readonly stderr: string;
}

/** The program of a `processTask` or a `containerTask` could not start, failed, or broke the protocol. */
export class ProcessError extends TideworkError {
  /** @internal */
  static override tideworkName = 'ProcessError';
  readonly exitCode: number | undefined;
  readonly signal: string | undefined;
  /** The end of what the program wrote to stderr. */
  readonly stderr: string;

  constructor(task: string, problem: string, { exitCode, signal, stderr = '' }: Partial<Ending> = {}) {
    super('PROCESS', `The program of "${task}" ${problem}${stderr && `\n${stderr}`}`);
    this.exitCode = exitCode;
    this.signal = signal;
    this.stderr = stderr;
  }
}
