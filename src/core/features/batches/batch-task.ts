import type { StandardSchemaV1 } from '@standard-schema/spec';
import { UsageError } from '../../base/errors.ts';
import { aFunction, anInteger, checkOptions } from '../../base/options/check-options.ts';
import { aDuration, type Duration } from '../../base/options/duration.ts';
import type { SchemaInput, SchemaOutput, TaskOf, TaskOptions, TypedOptions } from '../../contracts/task.ts';
import { define, taskChecks } from '../../model/tasks/definition.ts';
import { newTask } from '../../tasks/task-object.ts';
import { type BatchContext, Gatherer } from './gatherer.ts';

const LARGEST_BATCH = 10_000;

export interface BatchOptions<Input = unknown> extends TaskOptions<Input> {
  /** The most inputs that the handler gets at once. */
  readonly size: number;
  /** How long the first job waits for others. */
  readonly wait: Duration;
}

/** One for each input and in their order, or nothing if all have succeeded with no result. */
type Results<Result> = readonly (Result | Error)[] | ReturnType<() => void>;

/**
 * Defines a task that is called with one input at a time, and whose handler gets many at once. Each job has its own
 * outcome: an `Error` among the results fails only that one.
 *
 * @example
 * import { batchTask } from 'tidework';
 * export const embed = batchTask({ name: 'embed', size: 100, wait: '1s' }, (texts: string[]) =>
 *   texts.map((text) => (text ? text.length : new Error('It is empty.'))),
 * );
 */
export function batchTask<
  InputSchema extends StandardSchemaV1 | undefined = undefined,
  OutputSchema extends StandardSchemaV1 | undefined = undefined,
  const Stored extends boolean = true,
  Input = undefined,
  Returned extends Results<SchemaInput<OutputSchema, unknown>> = Results<SchemaInput<OutputSchema, unknown>>,
>(
  options: BatchOptions<NoInfer<SchemaOutput<InputSchema, unknown>>> & TypedOptions<InputSchema, OutputSchema, Stored>,
  handler: (inputs: SchemaOutput<InputSchema, Input>[], ctx: BatchContext) => Returned | PromiseLike<Returned>,
): TaskOf<
  InputSchema,
  OutputSchema,
  Stored,
  Input,
  Returned extends readonly (infer One)[] ? Exclude<One, Error> : undefined
> {
  const owner = `batch task "${String(Object(options).name).slice(0, 80)}"`;
  const checks = { ...taskChecks, size: anInteger(1, LARGEST_BATCH), wait: aDuration };
  const { size, wait } = checkOptions(options, owner, checks);
  if (size === undefined || wait === undefined)
    throw new UsageError(
      `A batch task needs "size" and "wait", as in batchTask({ name: 'embed', size: 100, wait: '1s' }, handler).`,
    );
  const { size: _size, wait: _wait, ...rest } = options;
  const gatherer = new Gatherer(rest.name, aFunction(handler, `The handler of ${owner}`));
  const base = define(rest, gatherer.handle);
  const spec = { ...base.spec, batch: { size, wait } };
  return newTask({ ...base, spec, source: handler, gather: gatherer.gather }, options, handler);
}
