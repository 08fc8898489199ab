import type { CodeReader } from '../../../core/cache/cache-version.ts';

/** The parser loads only when a task is cached. */
export const readCode: CodeReader = async (task) => (await import('./read-code.ts')).readCode(task);
