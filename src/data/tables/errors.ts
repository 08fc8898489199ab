import { DataError } from '../../core/features/artifacts/errors.ts';

export function badData(name: string, line: number | undefined, problem: string, cause?: unknown): DataError {
  return new DataError('BAD_DATA', `${name}${line ? `:${line}` : ''}: ${problem}`, cause ? { cause } : undefined);
}
