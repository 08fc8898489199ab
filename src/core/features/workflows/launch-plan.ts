import type { StandardSchemaV1 } from '@standard-schema/spec';
import { encode } from '../../base/codec/codec.ts';
import { inputDigest } from '../../base/codec/input-digest.ts';
import { storedField } from '../../base/codec/stored-field.ts';
import { UsageError } from '../../base/errors.ts';
import { isA } from '../../base/kinds.ts';
import { aName, anObject, aString, checkOptions, refuse } from '../../base/options/check-options.ts';
import { defaultLimits } from '../../base/options/limits.ts';
import { validate as validateInput } from '../../base/options/schema.ts';
import type { ScheduleOptions } from '../../contracts/schedule.ts';
import type { Task, TaskOptions, Unbound } from '../../contracts/task.ts';
import type { Concurrency } from '../../model/task-spec.ts';
import { checkLimits } from '../../model/tasks/check-limits.ts';
import type { CacheSettings, Definition } from '../../model/tasks/definition.ts';
import { DEFAULT_POLICIES, taskChecks } from '../../model/tasks/definition.ts';
import { jsonSchemaOf, withPresets } from '../../model/tasks/json-schema.ts';
import { targetIn } from '../../model/tasks/target.ts';
import { newTask } from '../../tasks/task-object.ts';
import { type WorkflowDefinition, withProgram } from './define-workflow.ts';

/** `onFailure` and `onSuccess` take the place of the target's. */
export interface LaunchPlanOptions<Input, Defaulted extends keyof Input, Fixed extends keyof Input>
  extends Pick<TaskOptions, 'onFailure' | 'onSuccess'> {
  /** Its jobs have this name, so workers need the plan among their tasks. */
  readonly name: string;
  readonly description?: string;
  /** Fields that a caller may override. */
  readonly defaults?: Pick<Input, Defaulted>;
  /** Fields that a caller may not give. */
  readonly fixed?: Pick<Input, Fixed>;
  /** Each worker that has the plan declares this when it starts. It must be plain data. */
  readonly schedule?: Omit<ScheduleOptions, 'at' | 'in'>;
}

/**
 * A preset of a task or workflow, under a name of its own.
 *
 * @example
 * import { launchPlan, task } from 'tidework';
 * const report = task({ name: 'report' }, (input: { team: string; days: number }) => input.days);
 * export const weekly = launchPlan(report, {
 *   name: 'weekly',
 *   defaults: { team: 'sales' },
 *   fixed: { days: 7 },
 *   schedule: { cron: '@weekly' },
 * });
 */
export function launchPlan<
  Input,
  Output,
  Result,
  Defaulted extends keyof Input = never,
  Fixed extends keyof Input = never,
  Chunk = unknown,
>(
  target: Task<Input, Output, Result, Chunk>,
  options: LaunchPlanOptions<NoInfer<Input>, Defaulted, Fixed>,
): Task<Unbound<Omit<Input, Fixed>, Exclude<Defaulted, Fixed>>, Output, Result, Chunk> {
  const { onFailure, onSuccess } = taskChecks;
  const checks = {
    name: aName(),
    description: aString,
    onFailure,
    onSuccess,
    defaults: anObject,
    fixed: anObject,
    schedule: anObject,
  };
  const { name, defaults, fixed = {}, schedule, ...described } = checkOptions(options, 'launchPlan()', checks);
  const { definition: original, bound } = targetIn(target) ?? {};
  if (!original) return refuse('What launchPlan() presets', 'a task or a workflow', target);
  if (!name) throw new UsageError(`A launch plan needs a name, as in launchPlan(target, { name: 'nightly' }).`);
  if (schedule && (schedule.at ?? schedule.in) !== undefined) {
    throw new UsageError(
      `The schedule of "${name}" would run at every start. Give it cron or interval, or use plan.schedule().`,
    );
  }

  checkLimits(original);
  const { queue, priority, tags, expires } = original;
  const share = <Limit extends Concurrency>(limit?: Limit): Limit | undefined =>
    limit && sharedLimit(limit, original.name, { ...bound, ...defaults, ...fixed });
  const plan: Definition = {
    ...original,
    ...described,
    name,
    handlerSite: original.handlerSite ?? original.site,
    input: presetSchema(name, original.input, { ...bound, ...defaults }, fixed),
    cache: original.cache && withPresetsPolicy(original.cache, { ...bound, ...defaults }, fixed),
    spec: {
      ...original.spec,
      name,
      concurrency: share(original.spec.concurrency),
      rateLimit: share(original.spec.rateLimit),
      schedule: schedule && { queue, priority, tags, ...(expires && { expires }), ...schedule },
    },
  };
  if (schedule && plan.input) checkUnattended(plan.input, name);
  const { program } = original as Partial<WorkflowDefinition>;
  return newTask(program ? withProgram(plan, { ...program, sharesParallelism: false }) : plan, original.name, options);
}

/** The plan's jobs count against the limits of its target, whose handler they run. */
function sharedLimit<Limit extends Concurrency>(limit: Limit, target: string, presets: object): Limit {
  const { by, of = target } = limit;
  const fields = Object.entries(presets).filter(([field]) => field === by || by?.startsWith(`${field}.`));
  const place = { action: 'Cannot make a launch plan', root: 'input' };
  const stored = encode(Object.fromEntries(fields), place, defaultLimits);
  const preset = by && isA(stored, 'Uint8Array') && storedField(stored, by);
  return { ...limit, of, preset: preset || limit.preset };
}

/** A schedule gives no input, so every slot would fail unless the presets are enough. */
function checkUnattended(schema: StandardSchemaV1, name: string): void {
  const verdict = validateInput(schema, undefined, { action: `Cannot schedule "${name}"`, root: 'input' });
  // An asynchronous schema cannot be awaited here, so each job checks it instead.
  if (verdict instanceof Promise) verdict.catch(() => {});
}

/** A cache key is made from the input as it was given, so the presets must count as part of the code. */
function withPresetsPolicy(cache: CacheSettings, ...presets: object[]): CacheSettings {
  return { ...cache, policies: [...(cache.policies ?? DEFAULT_POLICIES), () => inputDigest(presets)] };
}

/** Merges the presets in on the way to the target's own schema, so that it happens however the job is started. */
function presetSchema(
  name: string,
  schema: StandardSchemaV1 | undefined,
  defaults: object,
  fixed: object,
): StandardSchemaV1 {
  const hasPresets = Object.keys({ ...defaults, ...fixed }).length > 0;

  function validate(input: unknown): ReturnType<StandardSchemaV1['~standard']['validate']> {
    if (hasPresets && (typeof (input ?? {}) !== 'object' || Array.isArray(input)))
      return { issues: [{ message: 'Expected an object' }] };
    const given = Object.entries(hasPresets ? (input ?? {}) : {}).filter(([, value]) => value !== undefined);
    const overridden = given.filter(([field]) => Object.hasOwn(fixed, field));
    if (overridden.length > 0)
      return {
        issues: overridden.map(([field]) => ({ path: [field], message: `Fixed by the launch plan "${name}"` })),
      };
    const value = hasPresets ? { ...defaults, ...Object.fromEntries(given), ...fixed } : input;
    return schema ? schema['~standard'].validate(value) : { value };
  }

  const jsonSchema = {
    input() {
      const json = jsonSchemaOf(schema, 'input');
      return json && hasPresets ? withPresets(json, defaults, fixed) : json;
    },
    output: () => jsonSchemaOf(schema, 'output'),
  };
  const standard = { version: 1, vendor: 'tidework', validate, jsonSchema } as const;
  return { '~standard': standard };
}
