import { messageOf, StoreError, UsageError } from '../../core/base/errors.ts';
import { storeFull } from '../../core/queue/stores/store-kit.ts';

const RESULT_NAMES: Record<number, string> = { 5: 'BUSY', 6: 'LOCKED', 11: 'CORRUPT', 13: 'FULL', 26: 'NOTADB' };

/** The primary result code of a driver's error, without its prefix. Undefined for any other error. */
function resultOf(error: unknown): string | undefined {
  const { errcode, code } = Object(error);
  if (typeof errcode === 'number') return RESULT_NAMES[errcode & 0xff] ?? 'OTHER';
  return /^(?:ERR_)?SQLITE_([A-Z]+)/.exec(code)?.[1];
}

export function isBusy(error: unknown): boolean {
  return resultOf(error) === 'BUSY' || resultOf(error) === 'LOCKED';
}

export function notADatabase(name: string, cause?: unknown): StoreError {
  const problem = `${name} is not a SQLite database, and was left untouched. Choose another path.`;
  return new StoreError('STORE_DAMAGED', problem, { cause });
}

export function needsOwnConnection(): UsageError {
  return new UsageError('delaySync() takes an app whose store is on your connection: sqliteStore({ database }).');
}

export function unavailable(name: string, cause: unknown): StoreError {
  const advice =
    'Check its path and permissions, that the disk has room and is not read-only, and that no long transaction holds it.';
  return new StoreError('STORE_UNAVAILABLE', `Cannot use ${name}: ${messageOf(cause)}. ${advice}`, { cause });
}

/** Explains a driver's error. Any other, such as one that a plan threw, stays as it is. */
export function explain(name: string, cause: unknown): unknown {
  switch (resultOf(cause)) {
    case undefined:
      return cause;
    case 'NOTADB':
      return notADatabase(name, cause);
    case 'CORRUPT':
      return new StoreError('STORE_DAMAGED', `${name} is damaged. Restore it from a backup.`, { cause });
    case 'FULL':
      return storeFull(name, cause);
    default:
      return unavailable(name, cause);
  }
}
