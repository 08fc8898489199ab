import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { CallSite } from '../../base/call-sites/call-site.ts';
import { UsageError } from '../../base/errors.ts';
import {
  aBoolean,
  aFunction,
  allOf,
  aName,
  anInteger,
  aString,
  type Check,
  type Checked,
  checkOptions,
  checkThat,
  listOf,
  withMethods,
} from '../../base/options/check-options.ts';
import { aDuration, aPositiveDuration, type Duration, FOREVER } from '../../base/options/duration.ts';
import { aSchema } from '../../base/options/schema.ts';
import type { AnyTask, CachePolicy, JobContext, TaskOptions } from '../../contracts/task.ts';
import type { Keep } from '../job.ts';
import { HIGHEST_PRIORITY } from '../job.ts';
import type { Concurrency, TaskSpec } from '../task-spec.ts';

const aKeep: Check<Keep> = (value, label) => {
  if (typeof value === 'object' && value && !('toMillis' in value)) {
    return checkOptions(value, 'keep', { succeeded: aDuration, failed: aDuration, cancelled: aDuration });
  }
  const ms = aDuration(value, label);
  return { succeeded: ms, failed: ms, cancelled: ms };
};

/** The checks of `JobOptions`, which tasks, references and calls share. */
export const jobChecks = {
  queue: aName(),
  priority: anInteger(-HIGHEST_PRIORITY, HIGHEST_PRIORITY),
  retries: (value: unknown, label: string): number => (value === Infinity ? FOREVER : anInteger(0)(value, label)),
  timeout: aPositiveDuration,
  expires: aPositiveDuration,
  keep: aKeep,
  tags: listOf(aName()),
};

export type JobSettings = Checked<typeof jobChecks>;

type Backoff = (attempt: number, error: Error) => Duration;

const limitChecks = { limit: anInteger(1), by: aName(), name: aName() };
const aConcurrency = allOf(limitChecks, 'by', 'name');

const aTask = withMethods<AnyTask>('a task or a taskRef', 'delay', 'partial');

const aPolicy = checkThat<CachePolicy>(
  '"body", "modules", "packages", { salt } or a function',
  (value) =>
    /^(body|modules|packages)$/.test(value as string) ||
    typeof value === 'function' ||
    typeof Object(value).salt === 'string',
);

const cacheChecks = {
  version: checkThat<string | number>('a string or a number', (value) => /^(string|number)$/.test(typeof value)),
  policies: listOf(aPolicy),
  ignore: listOf(aString),
  ttl: aPositiveDuration,
  serialize: aBoolean,
};

export type CacheSettings = Checked<typeof cacheChecks>;

const aCache: Check<CacheSettings | undefined> = (value) =>
  value === false ? undefined : checkOptions(value === true ? {} : value, 'cache', cacheChecks);

export const taskChecks = {
  ...jobChecks,
  name: aName(),
  description: aString,
  input: aSchema,
  output: aSchema,
  emits: aSchema,
  backoff(value: unknown, label: string): Backoff {
    if (typeof value === 'function') return value as Backoff;
    const ms = aDuration(value, label);
    return () => ms;
  },
  retryOn: aFunction,
  interruptible: aBoolean,
  storeResult: aBoolean,
  online: aBoolean,
  concurrency: (value: unknown, label: string): Concurrency =>
    aConcurrency(typeof value === 'object' ? value : { limit: value }, label),
  rateLimit: allOf({ ...limitChecks, per: aPositiveDuration }, 'by', 'name'),
  fair: allOf({ by: aName() }),
  cache: aCache,
  onFailure: aTask,
  onSuccess: aTask,
  beforeJob: aFunction,
  afterJob: aFunction,
  onError: aFunction,
};

export type Handler = (input: unknown, ctx: JobContext) => unknown;

interface DefinitionSite extends CallSite {
  readonly given: readonly unknown[];
}

/** A task's options, checked, with its handler. */
export interface Definition
  extends JobSettings,
    Pick<TaskOptions, 'retryOn' | 'beforeJob' | 'afterJob' | 'onError' | 'onFailure' | 'onSuccess'> {
  readonly name: string;
  readonly kind?: 'workflow' | 'agent';
  readonly description?: string;
  readonly input?: StandardSchemaV1;
  readonly output?: StandardSchemaV1;
  readonly emits?: StandardSchemaV1;
  readonly backoff?: Backoff;
  readonly storeResult?: boolean;
  readonly cache?: CacheSettings | undefined;
  /** If Tidework made the handler, what the user wrote. Its text is the task's code. */
  readonly source?: unknown;
  /** For a launch plan, where the task whose handler it runs was defined. */
  readonly handlerSite?: DefinitionSite | undefined;
  /** Where it was defined, and from which arguments. These tell it from another task of the same name. */
  site?: DefinitionSite;
  /** The members that a workflow adds to the task object, such as `graph`. */
  readonly members?: object;
  /** For a batch task: runs these attempts, so that their handlers meet. */
  gather?<Attempt extends { readonly token: string }, T>(
    attempts: readonly Attempt[],
    run: (attempt: Attempt) => Promise<T>,
  ): Promise<T>[];
  readonly spec: TaskSpec;
  readonly handler: Handler;
}

export function define(options: unknown, handler: unknown): Definition {
  const given = Object(options).name;
  const owner = typeof given === 'string' ? `task "${given.slice(0, 80)}"` : 'task()';
  const checked = checkOptions(options, owner, taskChecks);
  const { name, interruptible = true, online = false, keep, concurrency, rateLimit, fair, expires, emits } = checked;
  if (!name) throw new UsageError(`A task needs a name, as in task({ name: 'resize' }, handler).`);
  const spec = {
    name,
    interruptible,
    online,
    keep,
    concurrency,
    rateLimit,
    fair,
    expires,
    emits: emits && (true as const),
  };
  return { ...checked, name, spec, handler: aFunction(handler, `The handler of ${owner}`) };
}

export const DEFAULT_POLICIES = ['body', 'modules'] as const;
