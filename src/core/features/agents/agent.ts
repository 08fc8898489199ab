import type { StandardSchemaV1 } from '@standard-schema/spec';
import { UsageError } from '../../base/errors.ts';
import { aFunction, anObject, checkOptions } from '../../base/options/check-options.ts';
import { aPositiveDuration } from '../../base/options/duration.ts';
import type { SchemaInput, SchemaOutput, TaskOf, TypedOptions } from '../../contracts/task.ts';
import type { Handler } from '../../model/tasks/definition.ts';
import { type Definition, define, taskChecks } from '../../model/tasks/definition.ts';
import { newTask } from '../../tasks/task-object.ts';
import { AgentDriver } from './agent-driver.ts';
import { callService } from './service-calls.ts';
import type { AgentAction, AgentContext, AgentOptions, AgentService } from './types.ts';

// An agent's job is claimed anew for each poll, and these options would count each claim as a start.
const {
  rateLimit: _rate,
  cache: _cache,
  beforeJob: _before,
  interruptible: _once,
  emits: _emits,
  ...common
} = taskChecks;

const agentChecks = { ...common, interval: aPositiveDuration, callTimeout: aPositiveDuration };

/**
 * Defines work that another service does. It is used like a task, and holds no slot while it waits.
 *
 * @example
 * import { agent } from 'tidework';
 * declare const api: { start(file: string, key: string): Promise<string>; isDone(id: string): Promise<boolean> };
 * export const render = agent(
 *   { name: 'render', interval: '10s' },
 *   {
 *     create: (file: string, { key }) => api.start(file, key),
 *     get: async (id) => ((await api.isDone(id)) ? { state: 'succeeded', result: id } : { state: 'running' }),
 *   },
 * );
 */
export function agent<
  InputSchema extends StandardSchemaV1 | undefined = undefined,
  OutputSchema extends StandardSchemaV1 | undefined = undefined,
  const Stored extends boolean = true,
  Input = undefined,
  Handle = unknown,
  Result extends SchemaInput<OutputSchema, unknown> = SchemaInput<OutputSchema, unknown>,
>(
  options: AgentOptions<NoInfer<SchemaOutput<InputSchema, unknown>>> & TypedOptions<InputSchema, OutputSchema, Stored>,
  service:
    | AgentService<SchemaOutput<InputSchema, Input>, Handle, Result>
    | AgentAction<SchemaOutput<InputSchema, Input>, Result>,
): TaskOf<InputSchema, OutputSchema, Stored, Input, Result> {
  const owner = `agent "${String(Object(options).name).slice(0, 80)}"`;
  const { interval = 5000, callTimeout = 30_000 } = checkOptions(options, owner, agentChecks);
  const { interval: _interval, callTimeout: _callTimeout, ...rest } = options;
  const base: Definition = { ...define(rest, () => {}), kind: 'agent' };
  const has = (verb: string): boolean => typeof anObject(service, `The service of ${owner}`)[verb] === 'function';
  if (has('do') ? has('create') : !(has('create') && has('get'))) {
    throw new UsageError(`Give ${owner} either { create, get, delete } or { do }.`);
  }
  const callOnce: Handler = (input, ctx) =>
    callService(ctx, { verb: 'do', input, timeout: callTimeout, generation: 0 }, (call) =>
      (service as AgentAction).do(input, call),
    );
  if (has('do')) return newTask({ ...base, handler: callOnce }, options, service);
  const driving = { service: service as AgentService, interval, callTimeout, timeout: base.timeout };
  const handler: Handler = (input, ctx) => new AgentDriver(driving, input, ctx).drive();
  return newTask({ ...base, spec: { ...base.spec, workflow: true }, handler }, options, service);
}

/**
 * Defines a wait for something in the world. `poke` is asked each `interval`, and its first truthy answer is the result.
 *
 * @example
 * import { sensor } from 'tidework';
 * export const isUp = sensor({ name: 'isUp', interval: '1m', timeout: '1h' }, async (url: string, { signal }) => {
 *   return (await fetch(url, { signal })).ok;
 * });
 */
export function sensor<
  InputSchema extends StandardSchemaV1 | undefined = undefined,
  Input = undefined,
  Answer = boolean,
>(
  options: AgentOptions<NoInfer<SchemaOutput<InputSchema, unknown>>> & { readonly input?: InputSchema },
  poke: (input: SchemaOutput<InputSchema, Input>, ctx: AgentContext<SchemaOutput<InputSchema, Input>>) => Answer,
): TaskOf<InputSchema, undefined, true, Input, Exclude<Awaited<Answer>, false | null | undefined>> {
  aFunction(poke, 'The second argument of sensor()');
  const service: AgentService<SchemaOutput<InputSchema, Input>> = {
    create: () => undefined,
    async get(_, ctx) {
      const result = await poke(ctx.input, ctx);
      return result ? { state: 'succeeded', result } : { state: 'running' };
    },
  };
  return agent(options as AgentOptions, service as AgentService) as never;
}
