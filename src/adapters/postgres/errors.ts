import { messageOf, StoreError, TideworkError, UsageError } from '../../core/base/errors.ts';
import { storeFull } from '../../core/queue/stores/store-kit.ts';
import { SILENT } from './sockets.ts';

/** By a pattern of the error's code and message. The first that matches counts. */
const ADVICE: [RegExp, string][] = [
  [
    /^(\w*SELF_SIGNED_CERT|UNABLE_TO_\w+_(SIGNATURE|CERT))/,
    "The driver checks the server's certificate even with sslmode=require. Add sslrootcert=PATH to the URL, with the file of your host's certificate authority. Or set sslmode=no-verify, to encrypt without checking.",
  ],
  [
    /^ERR_TLS_CERT_ALTNAME_INVALID/,
    'Connect by a name that the certificate holds. Or set sslmode=no-verify, to encrypt without checking.',
  ],
  [/^28000 .*(no encryption|SSL off|insecure)/, 'The server takes only TLS. Add sslmode=require to the URL.'],
  [/does not support SSL/, 'Turn on TLS on the server, or set sslmode=disable in the URL.'],
  [/^42501/, 'Have a role with the right run "tidework migrate --grant ROLE" for this one, or the SQL of its --print.'],
  [/^42704 role/, 'Create the role first, or check its spelling.'],
  [/^53300/, "Raise the role's or the server's connection limit, or connect through a pooler."],
  [/^55P03/, 'Another transaction has held a lock for a minute. Look for it in pg_stat_activity.'],
  [/^/, 'Check the URL, that the server is up and takes writes, and that the role may use the schema.'],
];

function codeOf(error: unknown): string {
  return String(Object(error).code);
}

export function isServerError(error: unknown): boolean {
  return Object(error).severity !== undefined;
}

/** PostgreSQL itself refused a statement, and has sent the replies of all before it. A pooler's errors name no routine. */
export function isRefusal(error: unknown): boolean {
  return Object(error).routine !== undefined && !isDisconnection(error);
}

/** A duplicate id, a deadlock, or a serialization failure. The transaction may well succeed next time. */
export function isConflict(error: unknown): boolean {
  return /^(23505|40001|40P01)$/.test(codeOf(error));
}

export function isLockTimeout(error: unknown): boolean {
  return codeOf(error) === '55P03';
}

export function isReadOnly(error: unknown): boolean {
  return codeOf(error) === '25006';
}

export function isSilence(error: unknown): boolean {
  return codeOf(error) === SILENT;
}

/** The server, the database, the role or a pooler has no room for another connection. */
export function isConnectionLimit(error: unknown): boolean {
  return codeOf(error) === '53300' || /no more connections allowed/.test(messageOf(error));
}

/** A connection that had been open is gone: the server restarted, or ended a transaction that had stalled. */
export function isDisconnection(error: unknown): boolean {
  return (
    /^(57P0[12]|25P03|08...|ECONNRESET|EPIPE|ETIMEDOUT)$/.test(codeOf(error)) ||
    /terminated|not queryable/.test(messageOf(error))
  );
}

export function explain(name: string, cause: unknown, inDoubt?: boolean): TideworkError {
  if (cause instanceof TideworkError && !inDoubt) return cause;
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
  const [, advice] = ADVICE.find(([pattern]) => pattern.test(`${codeOf(cause)} ${problem}`)) ?? [];
  const message = inDoubt
    ? `${name} went away during a commit, which may have taken effect: ${problem}. Give a job an "id", so that enqueueing it again is safe.`
    : `${name} cannot be used: ${problem}. ${advice}`;
  return Object.assign(new StoreError('STORE_UNAVAILABLE', message, { cause }), { inDoubt });
}
