import type { StandardSchemaV1 } from '@standard-schema/spec';
import { theOpenApp } from '../app/open-apps.ts';
import { runInPlace } from '../execution/run-in-place.ts';
import { aName, anObject, checkOptions } from '../options/check-options.ts';
import type { ScheduleOptions } from '../schedules/types.ts';
import { define, jobChecks } from './definition.ts';
import { TARGET, type Target, wholeInput } from './target.ts';
import type {
  AnyTask,
  CallOptions,
  InputOf,
  JobContext,
  JobOptions,
  MapOptions,
  ResultOf,
  SchemaInput,
  SchemaOutput,
  Task,
  TaskOptions,
  TaskRef,
  TypedOptions,
} from './types.ts';

type Returns<OutputSchema> = SchemaInput<OutputSchema, unknown> | PromiseLike<SchemaInput<OutputSchema, unknown>>;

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
>(
  options: TaskOptions<NoInfer<SchemaOutput<InputSchema, unknown>>> & TypedOptions<InputSchema, OutputSchema, Stored>,
  handler: (input: SchemaOutput<InputSchema, Input>, ctx: JobContext) => Returned,
): Task<
  SchemaInput<InputSchema, Input>,
  SchemaOutput<OutputSchema, Awaited<Returned>>,
  Stored extends false ? undefined : SchemaOutput<OutputSchema, Awaited<Returned>>
> {
  const definition = define(options, handler);
  return taskFor({ name: definition.name, definition }) as never;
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
): TaskRef<InputOf<T>, ResultOf<T>> {
  const target = { name: aName()(name, 'A task name'), settings: checkOptions(options, 'taskRef()', jobChecks) };
  return taskFor(target) as never;
}

function taskFor(target: Target): object {
  const { name, definition } = target;
  const self: object = {
    [TARGET]: target,
    name,
    delay: async (input: unknown, options?: CallOptions) => theOpenApp(name).delay(self as TaskRef, input, options),
    map: async (inputs: Iterable<unknown>, options?: MapOptions) =>
      theOpenApp(name).map(self as TaskRef, inputs, options),
    schedule: async (input: unknown, when: ScheduleOptions) => theOpenApp(name).schedule(self as TaskRef, input, when),
    partial: (fixed: unknown) =>
      taskFor({ ...target, bound: { ...target.bound, ...anObject(fixed, `The fields to bind in "${name}"`) } }),
    ...(definition && {
      description: definition.description,
      tags: definition.tags ?? [],
      run: async (input: unknown, options: unknown) => runInPlace(definition, wholeInput(target, input), options),
    }),
  };
  return Object.freeze(self);
}
