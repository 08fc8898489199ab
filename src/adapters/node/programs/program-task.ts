// What a process task and a container task have in common: the protocol.
import { messageOf, UsageError } from '../../../core/base/errors.ts';
import {
  anInteger,
  aString,
  type Check,
  type Checked,
  checkOptions,
  checkThat,
  listOf,
  refuse,
} from '../../../core/base/options/check-options.ts';
import { recordOf } from '../../../core/base/options/record-of.ts';
import type { CachePolicy, JobContext, TaskOptions } from '../../../core/contracts/task.ts';
import { define, taskChecks } from '../../../core/model/tasks/definition.ts';
import { newTask } from '../../../core/tasks/task-object.ts';
import { attemptOf } from '../../../core/worker/attempts/context.ts';
import { ProcessError } from './errors.ts';
import { type Launch, runProgram } from './run-program.ts';
import { Workspace } from './workspace.ts';

export type Variables = Readonly<Record<string, string>>;

export interface ProgramOptions<Input = unknown> extends TaskOptions<Input> {
  /** As a function it can pass secrets: `({ secret }) => ({ API_KEY: secret('apiKey') })`. */
  readonly env?: Variables | ((ctx: JobContext) => Variables) | undefined;
  /** The most bytes on stdout. Default 16 MiB. */
  readonly maxOutput?: number | undefined;
}

export const someWords: Check<string[]> = (value, label) =>
  typeof value === 'string'
    ? refuse(label, "an array such as ['python3', 'main.py'], since no shell splits it", value)
    : listOf(aString)(value, label);

const aVariableName = checkThat<string>('made of letters, digits and "_"', (name) =>
  /^[a-z_]\w*$/i.test(name as string),
);

const someVariables: Check<Variables> = (value, label) => {
  const variables = recordOf(aString)(value, label);
  for (const name of Object.keys(variables)) aVariableName(name, `${label}, in each name,`);
  return variables;
};

const programChecks = {
  env(value: unknown, label: string): (ctx: JobContext) => Variables {
    if (typeof value === 'function') return (ctx) => someVariables(value(ctx), label);
    const variables = someVariables(value, label);
    return () => variables;
  },
  maxOutput: anInteger(1),
};

interface Launcher {
  launch(workspace: Workspace, variables: Variables): Launch | Promise<Launch>;
  /** A text that changes when the program does, for the cache. */
  version(): string | Promise<string>;
}

/** `launcherFor` gets the options of its own form, and a name for the task in errors. */
export function programTask<Checks extends Record<string, Check<unknown>>>(
  form: string,
  options: unknown,
  ownChecks: Checks,
  launcherFor: (own: Checked<Checks>, owner: string) => Launcher,
): never {
  const { name } = Object(options);
  if (name === undefined) throw new UsageError(`${form}() needs a name.`);
  const owner = `${form} "${String(name).slice(0, 80)}"`;
  const checked = checkOptions(options, owner, { ...taskChecks, ...programChecks, ...ownChecks });
  const { env, maxOutput = 16 * 2 ** 20 } = checked as Checked<typeof programChecks>;
  const { launch, version } = launcherFor(checked, owner);

  async function handler(input: unknown, ctx: JobContext): Promise<unknown> {
    const workspace = await Workspace.open(name);
    try {
      const stdin = await workspace.writeInput(input);
      const variables = { ...env?.(ctx), TIDEWORK_JOB_ID: ctx.id, TIDEWORK_ATTEMPT: String(ctx.attempt) };
      const settings = { task: name, stdin, folder: workspace.folder, maxOutput };
      const { stdout, ...ending } = await runProgram(await launch(workspace, variables), settings, ctx);
      const result = parsed(stdout, (problem) => new ProcessError(name, problem, ending));
      return await workspace.readResult(result, attemptOf(ctx)[1].limits.valueBytes);
    } finally {
      await workspace.remove().catch((error) => ctx.log.warn(`Its folder cannot be removed: ${messageOf(error)}`));
    }
  }

  const taskOptions = Object.entries(options as object).filter(([option]) => option in taskChecks);
  const base = define(Object.fromEntries(taskOptions), handler);
  // Cache policies that hash source would see this handler, which is not the user's code, so they are dropped.
  const others = base.cache?.policies?.filter((policy): policy is CachePolicy => typeof policy !== 'string') ?? [];
  const cache = base.cache && { ...base.cache, policies: [version, ...others] };
  return newTask({ ...base, cache }, options);
}

function parsed(stdout: string, fault: (problem: string) => Error): unknown {
  const text = stdout.trim();
  try {
    return text ? JSON.parse(text) : undefined;
  } catch {
    throw fault(
      `must write one JSON value to stdout, and all else to stderr. It wrote ${JSON.stringify(text.slice(0, 200))}.`,
    );
  }
}
