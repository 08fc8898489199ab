import type { StandardSchemaV1 } from '@standard-schema/spec';
import { aFunction } from '../../../base/options/check-options.ts';
import type { SchemaInput, SchemaOutput, TaskOf, TypedOptions } from '../../../contracts/task.ts';
import { defineWorkflow } from '../define-workflow.ts';
import { defineGraph, graphChecks, graphProgram, toGraph } from './compile.ts';
import { Draft } from './draft.ts';
import type { Flow, GraphOptions, Ref, Reference, Unwired, Workflow } from './types.ts';

/** Lets a body's outputs be inferred as a tuple. */
type Outputs =
  readonly [] | readonly [unknown, ...unknown[]] | NonNullable<unknown> | null | undefined | ReturnType<() => void>;

/**
 * Defines a workflow as a graph that is known before it runs. The body runs once, here, on references.
 *
 * @example
 * import { type Ref, task, workflow } from 'tidework';
 * const square = task({ name: 'square' }, (n: number) => n * n);
 * export const fourth = workflow({ name: 'fourth' }, (n: Ref<number>, flow) => flow.call(square, flow.call(square, n)));
 */
export function workflow<
  InputSchema extends StandardSchemaV1 | undefined = undefined,
  OutputSchema extends StandardSchemaV1 | undefined = undefined,
  const Stored extends boolean = true,
  Input extends Reference<unknown> = Ref<undefined>,
  Returned extends Outputs = undefined,
>(
  options: GraphOptions & TypedOptions<InputSchema, OutputSchema, Stored>,
  body: (
    input: InputSchema extends StandardSchemaV1 ? Ref<SchemaOutput<InputSchema, unknown>> : Input,
    flow: Flow,
  ) => Returned,
): Workflow<
  SchemaInput<InputSchema, Unwired<Input>>,
  SchemaOutput<OutputSchema, Unwired<Returned>>,
  Stored extends false ? undefined : SchemaOutput<OutputSchema, Unwired<Returned>>
> {
  const draft = new Draft();
  return defineGraph(options, draft, ({ name }) => {
    aFunction(body, `The body of "${name}"`);
    return body(draft.input, draft.flow);
  });
}

/**
 * Defines a workflow whose graph is built when a run starts, from its real input.
 *
 * @example
 * import { dynamic, task } from 'tidework';
 * const square = task({ name: 'square' }, (n: number) => n * n);
 * export const squares = dynamic({ name: 'squares' }, (count: number, flow) =>
 *   Array.from({ length: count }, (_, n) => flow.call(square, n)),
 * );
 */
export function dynamic<
  InputSchema extends StandardSchemaV1 | undefined = undefined,
  OutputSchema extends StandardSchemaV1 | undefined = undefined,
  const Stored extends boolean = true,
  Input = undefined,
  Returned extends Outputs = undefined,
>(
  options: GraphOptions & TypedOptions<InputSchema, OutputSchema, Stored>,
  body: (input: SchemaOutput<InputSchema, Input>, flow: Flow) => Returned,
): TaskOf<InputSchema, OutputSchema, Stored, Input, Unwired<Returned>> {
  return defineWorkflow('dynamic', options, body, graphChecks, (own, base) => {
    aFunction(body, `The body of "${base.name}"`);
    const program = graphProgram((input) => {
      const draft = new Draft();
      return { draft, graph: toGraph(draft, body(input as never, draft.flow), own, base) };
    });
    return { program: { ...program, source: body } };
  });
}
