import { messageOf, StoreError } from '../../../core/base/errors.ts';
import { storeFull } from '../../../core/queue/stores/store-kit.ts';

export function damaged(path: string, offset: number): StoreError {
  const advice =
    'It was left as it is. Restore it from a backup, or cut a copy at that offset to keep what came before.';
  return new StoreError('STORE_DAMAGED', `${path} is damaged at offset ${offset}. ${advice}`);
}

/** Explains an error of the file system. Any other, such as one that a plan threw, stays as it is. */
export function explain(folder: string, cause: unknown): unknown {
  const { code, syscall } = Object(cause);
  if (!syscall) return cause;
  if (/^(ENOSPC|EDQUOT|EFBIG)$/.test(code)) return storeFull(folder, cause);
  const problem = `Cannot use ${folder}: ${messageOf(cause)}. Check its path, and that it can be written.`;
  return new StoreError('STORE_UNAVAILABLE', problem, { cause });
}

/** Gives undefined if `work` fails with one of these codes. */
export function unless<T>(codes: RegExp, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (codes.test(Object(error).code)) return undefined;
    throw error;
  }
}
