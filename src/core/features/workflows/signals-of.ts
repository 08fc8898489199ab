import type { Definition } from '../../model/tasks/definition.ts';
import type { WorkflowDefinition } from './define-workflow.ts';

/**
 * The signals that a workflow is known to wait for, or undefined if it seems to wait for none. Code that decides as it
 * runs is judged by its own text, which gives no names and misses a wait in a helper.
 */
export function signalsOf(definition: Definition): string[] | undefined {
  const source = (definition as Partial<WorkflowDefinition>).program?.source;
  if (typeof source === 'function') return /\b(approve|waitFor)\b/.test(String(source)) ? [] : undefined;
  const names = source?.nodes.flatMap((node) => ('signal' in node ? node.signal : [])) ?? [];
  return names.length > 0 ? [...new Set(names)] : undefined;
}
