import { RemoteError } from '../../errors.ts';

export function malformed(problem: string): RemoteError {
  return new RemoteError(400, 'MALFORMED', `The request cannot be read: ${problem}.`);
}

export function tooLarge(problem: string, limit: string): RemoteError {
  return new RemoteError(
    413,
    'TOO_LARGE',
    `The request ${problem}. Make it smaller, or raise the server's limits.${limit}.`,
  );
}
