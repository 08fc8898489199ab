import type { AppState } from '../app/app-state.ts';
import { perThread } from '../base/per-thread.ts';
import type { Definition } from '../model/tasks/definition.ts';

/** Hears of each task that is defined in this thread, and with `caller`, of each that an app starts a job of. */
export type DefinitionListener = (definition: Definition, caller?: AppState, byName?: boolean) => void;

export const definitionListeners: Set<DefinitionListener> = perThread('definitionListeners', () => new Set());

/** The last task to be defined under each name. */
export const latestDefinitions: Map<string, Definition> = perThread('latestDefinitions', () => new Map());

export function announce(...news: Parameters<DefinitionListener>): void {
  for (const listener of definitionListeners) listener(...news);
}
