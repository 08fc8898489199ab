import type { CodeReader } from '../../../core/features/cache/cache-version.ts';

/** `entries` are the task files of this thread. The parser loads only when a task is cached. */
export function codeReader(entries: readonly string[] = []): CodeReader {
  return async (task) => (await import('./read-code.ts')).readCode(task, entries);
}
