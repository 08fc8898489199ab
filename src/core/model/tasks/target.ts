import { aName, anObject, refuse } from '../../base/options/check-options.ts';
import type { Definition, JobSettings } from './definition.ts';

/** What a task, a reference and a bare name have in common: enough to start a job. */
export interface Target {
  readonly name: string;
  readonly definition?: Definition | undefined;
  /** A reference's options, which act as those of each call. */
  readonly settings?: JobSettings | undefined;
  /** The input fields that `partial` bound. */
  readonly bound?: Record<string, unknown> | undefined;
}

export const TARGET: unique symbol = Symbol.for('tidework.target');

export function targetIn(value: unknown): Target | undefined {
  return (value as { [TARGET]?: Target } | undefined)?.[TARGET];
}

export function targetOf(taskOrName: unknown): Target {
  if (typeof taskOrName === 'string') return { name: aName()(taskOrName, 'A task name') };
  return targetIn(taskOrName) ?? refuse('The task to start', 'a task, a taskRef or a name', taskOrName);
}

export function wholeInput({ name, bound }: Target, input: unknown): unknown {
  return bound ? { ...bound, ...anObject(input ?? {}, `The input of the partial task "${name}"`) } : input;
}

/** Wraps a definition so that a registry takes it for a task. */
export function asTask(definition: Definition): object {
  return { [TARGET]: { name: definition.name, definition } };
}
