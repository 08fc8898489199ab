import { TideworkError } from '../../base/errors.ts';
import { isError } from '../../base/kinds.ts';
import { aBoolean, anything, checkOptions } from '../../base/options/check-options.ts';
import { aDuration, type Duration } from '../../base/options/duration.ts';

/** Throw this from a handler to run the job again after `delay`, without spending an attempt. */
export class RetryLater extends TideworkError {
  /** @internal */
  static override tideworkName = 'RetryLater';
  /** In milliseconds. */
  readonly delay: number;
  readonly pause: boolean;

  /** `pause` also holds every job under the same rate limit, or of the same task if it has none. That suits a 429. */
  constructor(delay: Duration, options?: { readonly pause?: boolean | undefined }) {
    const ms = aDuration(delay, 'The delay of RetryLater');
    super('RETRY_LATER', `The job asked to run again in ${ms} ms. Only a worker can do that: start it with delay().`);
    this.delay = ms;
    // The first release ignored a second argument, so a program may give it a message or a cause, as for other errors.
    const given = typeof options === 'object' && !isError(options) ? options : undefined;
    this.pause = checkOptions(given, 'RetryLater', { pause: aBoolean, cause: anything }).pause ?? false;
  }
}
