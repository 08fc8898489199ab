import type { StandardSchemaV1 } from '@standard-schema/spec';
import { aName, checkOptions } from '../base/options/check-options.ts';
import type { JobOptions } from '../contracts/job-options.ts';
import type {
  AnyTask,
  ChunkOf,
  EmitOptions,
  InputOf,
  JobContext,
  ResultOf,
  Returns,
  SchemaInput,
  SchemaOutput,
  TaskOf,
  TaskOptions,
  TaskRef,
  TypedOptions,
} from '../contracts/task.ts';
import { define, jobChecks } from '../model/tasks/definition.ts';
import { newTask, taskFor } from './task-object.ts';

/**
 * Defines a task. The same definition runs in a browser, in Node and on threads.
 *
 * @example
 * import { task } from 'tidework';
 * export const double = task({ name: 'double', retries: 3 }, (input: { n: number }) => input.n * 2);
 */
export function task<
  InputSchema extends StandardSchemaV1 | undefined = undefined,
  OutputSchema extends StandardSchemaV1 | undefined = undefined,
  const Stored extends boolean = true,
  Input = undefined,
  Returned extends Returns<OutputSchema> = Returns<OutputSchema>,
  ChunkSchema extends StandardSchemaV1 | undefined = undefined,
>(
  options: TaskOptions<NoInfer<SchemaOutput<InputSchema, unknown>>> &
    TypedOptions<InputSchema, OutputSchema, Stored> &
    EmitOptions<ChunkSchema>,
  handler: (input: SchemaOutput<InputSchema, Input>, ctx: JobContext<SchemaInput<ChunkSchema, unknown>>) => Returned,
): TaskOf<InputSchema, OutputSchema, Stored, Input, Awaited<Returned>, ChunkSchema> {
  return newTask(define(options, handler), options, handler);
}

/**
 * A typed reference to a task, which keeps its handler out of a bundle.
 * `queue` and `priority` are settled at enqueue, so repeat them here if the task sets them.
 *
 * @example
 * import { type Task, taskRef } from 'tidework';
 * const double = taskRef<Task<{ n: number }, number>>('double', { queue: 'maths' });
 */
export function taskRef<T extends AnyTask = TaskRef>(
  name: string,
  options?: JobOptions & { readonly tags?: readonly string[] },
): TaskRef<InputOf<T>, ResultOf<T>, ChunkOf<T>> {
  const target = { name: aName()(name, 'A task name'), settings: checkOptions(options, 'taskRef()', jobChecks) };
  return taskFor(target) as never;
}
