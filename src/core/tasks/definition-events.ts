import { perThread } from '../base/per-thread.ts';
import type { Definition } from '../model/tasks/definition.ts';
import type { Database } from '../queue/records/database.ts';

/** Is told of each task that is defined in this thread, and of each that is enqueued in the database `caller`. */
export type DefinitionListener = (definition: Definition, caller?: Database, byName?: boolean) => void;

export const definitionListeners: Set<DefinitionListener> = perThread('definitionListeners', () => new Set());

/** The last task to be defined under each name. */
export const latestDefinitions: Map<string, Definition> = perThread('latestDefinitions', () => new Map());

export function announce(...event: Parameters<DefinitionListener>): void {
  for (const listener of definitionListeners) listener(...event);
}
