import { toJson } from '../../base/codec/to-json.ts';
import { hasCode, UsageError } from '../../base/errors.ts';
import { type Check, type Checked, checkOptions } from '../../base/options/check-options.ts';
import type { JobContext } from '../../contracts/task.ts';
import { type Definition, define, taskChecks } from '../../model/tasks/definition.ts';
import { newTask } from '../../tasks/task-object.ts';
import { attemptOf } from '../../worker/attempts/context.ts';
import { runInMemory } from './in-place-operations.ts';
import type { Program } from './program/operations.ts';
import { resume } from './replay/durable-handler.ts';

// A workflow is claimed anew each time that it wakes, and these options would count each claim as a start.
const { rateLimit: _rate, beforeJob: _before, interruptible: _once, ...workflowChecks } = taskChecks;

/** A definition whose handler runs a program. */
export interface WorkflowDefinition extends Definition {
  readonly program: Program;
}

/** A workflow may not throw RetryLater, since each replay would throw it again, for ever. */
function refuseRetryLater(cause: unknown): never {
  if (!hasCode(cause, 'RETRY_LATER')) throw cause;
  throw new UsageError('RetryLater works only in a task. In a workflow, call a task, or wait with ctx.sleep().', {
    cause,
  });
}

/** It is made only if the workflow is cached. */
const graphText = (graph: object): object => ({ toString: () => JSON.stringify(toJson(graph)) });

/** The same definition, running this program. */
export function withProgram(base: Definition, program: Program, members?: object): WorkflowDefinition {
  const definition: WorkflowDefinition = {
    ...base,
    ...(members && { members }),
    kind: 'workflow',
    // By this the cache tells one version of the workflow from another.
    source: typeof program.source === 'object' ? graphText(program.source) : program.source,
    program,
    spec: { ...base.spec, workflow: true },
    handler(input: unknown, context: JobContext) {
      const [{ run }] = attemptOf(context);
      const result = run ? resume(definition, program, context) : runInMemory(definition, program, input, context);
      return result.catch(refuseRetryLater);
    },
  };
  return definition;
}

/** Checks a workflow's options, and gives what users hold of it. `compile` gets the options of its own form. */
export function defineWorkflow<Checks extends Record<string, Check<unknown>>>(
  form: string,
  options: unknown,
  body: unknown,
  ownChecks: Checks,
  compile: (own: Checked<Checks>, base: Definition) => { program: Program; members?: object },
): never {
  const { name } = Object(options);
  if (name === undefined) throw new UsageError(`A workflow needs a name, as in ${form}({ name: 'checkout' }, body).`);
  const checked = checkOptions(options, `${form} "${String(name).slice(0, 80)}"`, { ...workflowChecks, ...ownChecks });
  const common = Object.entries(options as object).filter(([option]) => !Object.hasOwn(ownChecks, option));
  const base = define(Object.fromEntries(common), () => {});
  const { program, members } = compile(checked, base);
  return newTask(withProgram(base, program, members), options, body);
}
