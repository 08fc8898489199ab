import { messageOf, StoreError, TideworkError, UsageError } from '../../core/base/errors.ts';
import { storeFull } from '../../core/queue/stores/store-kit.ts';

function codeOf(error: unknown): string {
  return String(Object(error).code);
}

export function isDuplicate(error: unknown): boolean {
  return codeOf(error) === '23505';
}

/** A deadlock, or a serialization failure. The transaction was rolled back, and may well succeed next time. */
export function isConflict(error: unknown): boolean {
  return /^40(001|P01)$/.test(codeOf(error));
}

/** A connection that had been open is gone: the server restarted, or ended a transaction that had stalled. */
export function isDisconnection(error: unknown): boolean {
  return (
    /^(57P0[12]|25P03|08...|ECONNRESET|EPIPE)$/.test(codeOf(error)) || /terminated|not queryable/.test(messageOf(error))
  );
}

export function explain(name: string, cause: unknown): TideworkError {
  if (cause instanceof TideworkError) return cause;
  if (codeOf(cause) === '53100') return storeFull(name, cause);
  if (codeOf(cause) === '25P02') {
    const message = 'An earlier statement of your "transaction" failed. Roll it back, and start again.';
    return new UsageError(message, { cause });
  }
  if (/^XX00[12]$/.test(codeOf(cause))) {
    return new StoreError('STORE_DAMAGED', `${name} is damaged. Restore it from a backup.`, { cause });
  }
  // A refusal from each of a host's addresses is an AggregateError without a message.
  const problem = messageOf(cause) || codeOf(cause);
  const advice = 'Check the URL, that the server is up and takes writes, and that the role may use the schema.';
  return new StoreError('STORE_UNAVAILABLE', `${name} cannot be used: ${problem}. ${advice}`, { cause });
}
