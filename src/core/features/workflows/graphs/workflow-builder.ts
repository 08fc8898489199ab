import type { StandardSchemaV1 } from '@standard-schema/spec';
import { UsageError } from '../../../base/errors.ts';
import { aName } from '../../../base/options/check-options.ts';
import { aSchema } from '../../../base/options/schema.ts';
import type { Binding } from '../../../contracts/graph.ts';
import { defineGraph } from './compile.ts';
import { inputsOf, sourcesOf } from './dependencies.ts';
import { Draft } from './draft.ts';
import { fieldsSchema } from './fields-schema.ts';
import type { Flow, GraphOptions, Ref, Workflow } from './types.ts';

export interface WorkflowBuilder<Input, Output> {
  /** For the other kinds of node. */
  readonly flow: Flow;
  /** Declares a field of the input. It is required, unless its schema takes undefined. */
  addInput<Schema extends StandardSchemaV1>(name: string, schema: Schema): Ref<StandardSchemaV1.InferOutput<Schema>>;
  addInput<Value = unknown>(name: string): Ref<Value>;
  addNode: Flow['call'];
  addOutput(name: string, value: unknown): void;
  /** Whether `build()` would succeed. */
  ready(): boolean;
  /** Throws if there is no node, or a cycle, or an input that is unbound. */
  build(): Workflow<Input, Output>;
}

/**
 * Builds the graph of a `workflow` step by step, as from configuration.
 *
 * @example
 * import { task, workflowBuilder } from 'tidework';
 * const square = task({ name: 'square' }, (n: number) => n * n);
 * const builder = workflowBuilder<{ side: number }, { area: number }>('area');
 * builder.addOutput('area', builder.addNode(square, builder.addInput<number>('side')));
 * export const area = builder.build();
 */
export function workflowBuilder<Input = Record<string, unknown>, Output = Record<string, unknown>>(
  name: string,
  options?: Omit<GraphOptions, 'name'>,
): WorkflowBuilder<Input, Output> {
  aName()(name, 'A workflow name');
  const draft = new Draft();
  const inputs = new Map<string, StandardSchemaV1 | undefined>();
  const outputs = new Map<string, unknown>();

  function add<T>(fields: Map<string, T>, kind: string, field: string, value: T): void {
    if (fields.has(aName()(field, `The name of an ${kind}`)))
      throw new UsageError(`"${name}" already has the ${kind} "${field}".`);
    fields.set(field, value);
  }

  function build(): never {
    const wired = outputs.size > 0 ? Object.fromEntries(outputs) : undefined;
    const branches = draft.nodes.flatMap((node): Binding[] =>
      node.kind === 'when' ? [node.ifTrue, node.ifFalse] : [],
    );
    const sources = [...draft.nodes.flatMap(inputsOf), ...[draft.bind(wired), ...branches].flatMap(sourcesOf)];
    const unused = [...inputs.keys()].find(
      (field) => !sources.some(({ node, path }) => node === undefined && path[0] === field),
    );
    if (draft.nodes.length === 0) throw new UsageError(`Cannot build "${name}": it has no nodes. Call addNode().`);
    if (unused)
      throw new UsageError(`Cannot build "${name}": its input "${unused}" is unbound. Wire it to a node or an output.`);
    const input = inputs.size > 0 ? fieldsSchema(new Map(inputs)) : undefined;
    return defineGraph({ ...options, name, input }, draft, () => wired);
  }

  return {
    flow: draft.flow,
    addInput(field: string, schema?: unknown) {
      add(inputs, 'input', field, schema === undefined ? undefined : aSchema(schema, `The schema of "${field}"`));
      return draft.input[field];
    },
    addNode: draft.flow.call,
    addOutput: (field, value) => add(outputs, 'output', field, value),
    ready() {
      try {
        return Boolean(build());
      } catch {
        return false;
      }
    },
    build,
  };
}
