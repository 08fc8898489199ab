import { TideworkError } from '../../base/errors.ts';

/** Throw this from a handler to fail the job at once, whatever retries are left. */
export class NonRetryableError extends TideworkError {
  /** @internal */
  static override tideworkName = 'NonRetryableError';

  constructor(message = 'The job cannot succeed as it is.', options?: ErrorOptions) {
    super('NON_RETRYABLE', message, options);
  }
}
