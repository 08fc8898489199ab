import type { AnyTask } from '../../../core/contracts/task.ts';
import { definitionsIn } from '../../../core/model/tasks/registry.ts';
import { type DefinitionListener, definitionListeners } from '../../../core/tasks/definition-events.ts';
import { taskFor } from '../../../core/tasks/task-object.ts';
import { importFile } from './import-file.ts';

interface TaskFile {
  readonly exports: Record<string, unknown>;
  /** The other tasks that were defined as it loaded, which its workflows may call. */
  readonly unexported: AnyTask[];
}

export async function importTasks(path: string): Promise<TaskFile> {
  const defined = new Map<string, AnyTask>();
  const listener: DefinitionListener = (definition, caller) =>
    caller ?? defined.set(definition.name, taskFor({ name: definition.name, definition }) as AnyTask);
  definitionListeners.add(listener);
  const exports = await importFile(path).finally(() => definitionListeners.delete(listener));
  for (const { name } of definitionsIn(exports)) defined.delete(name);
  return { exports, unexported: [...defined.values()] };
}
