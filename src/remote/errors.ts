import { TideworkError } from '../core/base/errors.ts';

interface Details extends ErrorOptions {
  readonly retryAfter?: number | undefined;
}

/** A server refused a call, or could not be reached. */
export class RemoteError extends TideworkError {
  /** @internal */
  static override tideworkName = 'RemoteError';
  /** Of HTTP. Undefined if no answer came. */
  readonly status: number | undefined;
  /** How many milliseconds the server asks for before another try. */
  readonly retryAfter: number | undefined;

  constructor(status: number | undefined, code: string, message: string, details?: Details) {
    super(code, message, details);
    this.status = status;
    this.retryAfter = details?.retryAfter;
  }
}
