import type { AnyTask } from '../contracts/task.ts';
import type { TaskDescription } from '../model/tasks/describe-target.ts';
import { describeTarget } from '../model/tasks/describe-target.ts';
import { targetOf } from '../model/tasks/target.ts';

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
