import { definitionsIn } from '../../core/tasks/registry.ts';
import { definitionWatch } from '../../core/tasks/task-for.ts';
import type { AnyTask } from '../../core/tasks/types.ts';
import { importFile } from './import-file.ts';

interface TaskFile {
  readonly exports: Record<string, unknown>;
  /** The other tasks that were defined as it loaded, which its workflows may call. */
  readonly unexported: AnyTask[];
}

export async function importTasks(path: string): Promise<TaskFile> {
  const defined = new Map<string, AnyTask>();
  definitionWatch.seen = (task) => defined.set((task as AnyTask).name, task as AnyTask);
  const exports = await importFile(path).finally(() => delete definitionWatch.seen);
  for (const { name } of definitionsIn(exports)) defined.delete(name);
  return { exports, unexported: [...defined.values()] };
}
