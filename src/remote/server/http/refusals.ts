import { RemoteError } from '../../errors.ts';

export function malformed(problem: string): RemoteError {
  return new RemoteError(400, 'MALFORMED', `The request cannot be read: ${problem}.`);
}

export function tooLarge(problem: string, limit: string): RemoteError {
  const message = `The request ${problem}. Make it smaller, or raise the server's limits.${limit}.`;
  return new RemoteError(413, 'TOO_LARGE', message);
}

/** The server is overloaded for a moment. Clients try again after a second. */
export function busy(problem: string): RemoteError {
  return new RemoteError(503, 'BUSY', `${problem}. Try again later.`, { retryAfter: 1000 });
}
