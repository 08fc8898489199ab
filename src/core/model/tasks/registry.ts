import { UsageError } from '../../base/errors.ts';
import { anObject, refuse } from '../../base/options/check-options.ts';
import type { TaskSpec } from '../task-spec.ts';
import type { Definition } from './definition.ts';
import { targetIn } from './target.ts';

/** Whether two definitions of one name come from a module that was evaluated twice. */
export type SameTask = (one: Definition, other: Definition, inOneList: boolean) => boolean;

/** Tasks by name. */
export class Registry {
  /** A page sets this when it has loaded the engine. Until then, any two definitions count as two tasks. */
  isSameTask: SameTask | undefined;
  /** Counts the changes to its tasks. */
  revision = 0;
  readonly #definitions = new Map<string, Definition>();

  constructor(isSameTask?: SameTask) {
    this.isSameTask = isSameTask;
  }

  /** Adds all the tasks or none, and gives their names. */
  add(tasks: unknown, force = false): string[] {
    const found = new Map<string, Definition>();
    for (const definition of definitionsIn(tasks)) {
      if (!force) this.refuseDuplicate(definition, found.get(definition.name));
      found.set(definition.name, definition);
    }
    if (found.size === 0) throw new UsageError('There are no tasks here. Export each task, or pass an array of them.');
    for (const definition of found.values()) this.replace(definition);
    return [...found.keys()];
  }

  replace(definition: Definition): void {
    this.#definitions.set(definition.name, definition);
    this.revision++;
  }

  /** Throws if another task has its name: the one that is `listed` with it, or else the registered one. */
  refuseDuplicate(definition: Definition, listed?: Definition): void {
    const other = listed ?? this.get(definition.name);
    if (!other || other === definition || this.isSameTask?.(definition, other, Boolean(listed))) return;
    throw new UsageError(
      `Two different tasks are named "${definition.name}". Rename one, or replace it with app.register(task, { force: true }).`,
    );
  }

  get(name: string): Definition | undefined {
    return this.#definitions.get(name);
  }

  all(): Definition[] {
    return [...this.#definitions.values()];
  }

  specs(names: Iterable<string> = this.#definitions.keys()): Map<string, TaskSpec> {
    return new Map(Array.from(names, (name) => [name, (this.get(name) as Definition).spec]));
  }
}

export function definitionsIn(tasks: unknown): Definition[] {
  const list = targetIn(tasks) ? [tasks] : tasks;
  if (Array.isArray(list)) {
    return list.map((task) => targetIn(task)?.definition ?? refuse('Each of the tasks', 'made by task()', task));
  }
  const exports = anObject(tasks, 'The tasks');
  // A CommonJS module's exports arrive under `default`.
  const values = [...Object.values(exports), ...Object.values(Object(exports.default))];
  return values.flatMap((value) => targetIn(value)?.definition ?? []);
}
