import type { AnyTask } from '../contracts/task.ts';
import { describeTarget } from '../model/tasks/describe-target.ts';
import { targetOf } from '../model/tasks/target.ts';

export interface TaskDescription {
  readonly name: string;
  readonly description: string | undefined;
  readonly tags: readonly string[];
  readonly kind: 'task' | 'workflow' | 'agent';
  /** JSON Schema, with descriptions, defaults and field metadata. Undefined without a schema that can give one. */
  readonly input: Record<string, unknown> | undefined;
  readonly output: Record<string, unknown> | undefined;
}

/**
 * What a form or a command line needs to know of a task, a workflow or a launch plan.
 *
 * @example
 * import { describeTask, task } from 'tidework';
 * import { z } from 'zod';
 * const greet = task({ name: 'greet', input: z.object({ name: z.string().describe('Whom') }) }, ({ name }) => name);
 * console.log(describeTask(greet).input);
 */
export function describeTask(task: AnyTask): TaskDescription {
  return describeTarget(targetOf(task));
}
