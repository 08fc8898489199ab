import { UsageError } from '../../../base/errors.ts';
import { isA, kindOf } from '../../../base/kinds.ts';
import type { Binding } from '../../../contracts/graph.ts';
import type { Source } from './dependencies.ts';

const SOURCE = Symbol.for('tidework.reference');

/** What a reference is to, and the graph that it belongs to. */
interface Origin {
  readonly source: Source;
  readonly graph: object;
}

export function usedAsValue(what: string): UsageError {
  const advice = 'Pass it to a task, branch on it with flow.when, or use dynamic or eager to work with real values.';
  return new UsageError(`${what} is a reference, which has no value while the graph is built. ${advice}`);
}

/** Stands for a value of a run to come. Its fields are references too, and any other use of it throws. */
export function referenceTo(origin: Origin): never {
  const { node, path } = origin.source;
  const refuse = (): never => {
    throw usedAsValue([node === undefined ? 'input' : `The result of "${node}"`, ...path].join('.'));
  };
  return new Proxy(() => {}, {
    get(_, key) {
      if (key === SOURCE) return origin;
      if (key === Symbol.toPrimitive || key === Symbol.iterator || key === 'then' || key === 'toJSON') return refuse();
      return typeof key === 'string'
        ? referenceTo({ ...origin, source: { ...origin.source, path: [...path, key] } })
        : undefined;
    },
    apply: refuse,
    ownKeys: refuse,
    has: refuse,
    set: refuse,
  }) as never;
}

export function originOf(value: unknown): Origin | undefined {
  return typeof value === 'function' ? (value as { [SOURCE]?: Origin })[SOURCE] : undefined;
}

/** Finds the references in a value, at any depth of arrays and plain objects. */
export function toBinding(value: unknown, graph: object, within: unknown[] = []): Binding {
  const origin = originOf(value);
  if (origin?.graph === graph) return { from: origin.source };
  if (origin)
    throw new UsageError("A reference from another graph cannot be used here. Pass it as the workflow's input.");
  if (
    (isA(value, 'Map') || isA(value, 'Set')) &&
    !within.includes(value) &&
    !('value' in toBinding([...value], graph, [...within, value]))
  )
    throw new UsageError('A reference cannot sit inside a Map or a Set. Use an array or a plain object.');
  const plain = Array.isArray(value) || (kindOf(value) === 'Object' && Object(value).constructor?.name === 'Object');
  if (!plain || within.includes(value)) return { value };
  const fields = Object.entries(value as object).map(
    ([key, item]) => [key, toBinding(item, graph, [...within, value])] as const,
  );
  if (fields.every(([, binding]) => 'value' in binding)) return { value };
  return Array.isArray(value)
    ? { array: fields.map(([, binding]) => binding) }
    : { object: Object.fromEntries(fields) };
}

/** A field of something missing is undefined, as with `?.`. */
export function evaluate(binding: Binding, lookUp: (node: string | undefined) => unknown): unknown {
  if ('value' in binding) return binding.value;
  if ('array' in binding) return binding.array.map((item) => evaluate(item, lookUp));
  if ('from' in binding)
    return binding.from.path.reduce((value, key) => (value as never)?.[key], lookUp(binding.from.node));
  return Object.fromEntries(Object.entries(binding.object).map(([key, item]) => [key, evaluate(item, lookUp)]));
}
