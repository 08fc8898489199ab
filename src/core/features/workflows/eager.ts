import type { StandardSchemaV1 } from '@standard-schema/spec';
import { aFunction, aName, checkOptions } from '../../base/options/check-options.ts';
import { aDuration } from '../../base/options/duration.ts';
import type { EmitOptions, Returns, SchemaInput, SchemaOutput, TaskOf, TypedOptions } from '../../contracts/task.ts';
import { targetOf } from '../../model/tasks/target.ts';
import { callChecks, mapChecks } from './call-options.ts';
import { defineWorkflow } from './define-workflow.ts';
import type { Operations } from './program/operations.ts';
import { stepWithRetries } from './program/step-retries.ts';
import type { WorkflowContext, WorkflowOptions } from './types.ts';

/**
 * Defines a workflow as ordinary async code, which resumes where it stopped. It is replayed from its journal
 * to do so, and must therefore reach the outside world only through `ctx`.
 *
 * @example
 * import { eager, task } from 'tidework';
 * const remind = task({ name: 'remind' }, (user: string) => console.log(`Come back, ${user}`));
 * export const onboard = eager({ name: 'onboard' }, async (user: string, ctx) => {
 *   await ctx.sleep('3d');
 *   await ctx.call(remind, user);
 * });
 */
export function eager<
  InputSchema extends StandardSchemaV1 | undefined = undefined,
  OutputSchema extends StandardSchemaV1 | undefined = undefined,
  const Stored extends boolean = true,
  Input = undefined,
  Returned extends Returns<OutputSchema> = Returns<OutputSchema>,
  ChunkSchema extends StandardSchemaV1 | undefined = undefined,
>(
  options: WorkflowOptions & TypedOptions<InputSchema, OutputSchema, Stored> & EmitOptions<ChunkSchema>,
  body: (input: SchemaOutput<InputSchema, Input>, ctx: WorkflowContext<SchemaInput<ChunkSchema, unknown>>) => Returned,
): TaskOf<InputSchema, OutputSchema, Stored, Input, Awaited<Returned>, ChunkSchema> {
  return defineWorkflow('eager', options, body, {}, (_, { name }) => {
    aFunction(body, `The body of "${name}"`);
    return {
      program: { ordered: true, source: body, run: (input, operations) => body(input as never, contextOn(operations)) },
    };
  });
}

/** Turns a throw into a rejection. An async function would add a promise, and so change the order of replay. */
function rejecting<Arguments extends unknown[]>(
  operation: (...all: Arguments) => Promise<unknown>,
): (...all: Arguments) => never {
  return (...all) => {
    try {
      return operation(...all) as never;
    } catch (error) {
      const rejection = Promise.reject(error);
      // The code may await it only after other operations, or never, and that must not end the process.
      rejection.catch(() => {});
      return rejection as never;
    }
  };
}

function contextOn(operations: Operations): WorkflowContext {
  const { id, meta, subject, parent, root, signal, log } = operations;
  const aKey = aName(512);
  return {
    id,
    meta,
    subject,
    parent,
    root,
    signal,
    log,
    progress: (value) => operations.progress(value),
    emit: rejecting((value: unknown) => operations.emit(value)),
    call: rejecting((target: unknown, input?: unknown, options?: unknown) =>
      operations.call(input, { target: targetOf(target), options: checkOptions(options, 'ctx.call()', callChecks) }),
    ),
    map: rejecting((target: unknown, inputs: unknown, given?: unknown) => {
      const { concurrency, minSuccessRatio, ...options } = checkOptions(given, 'ctx.map()', mapChecks);
      return operations.map(inputs, { target: targetOf(target), options, concurrency, minSuccessRatio });
    }),
    delay: rejecting((target: unknown, input?: unknown, options?: unknown) =>
      operations.delay(input, { target: targetOf(target), options }),
    ),
    step: rejecting((name: string, run: unknown, options?: unknown) =>
      stepWithRetries(operations, aKey(name, 'The name of a step'), aFunction(run, `The step "${name}"`), options),
    ),
    sleep: rejecting((duration: unknown) => operations.sleep(aDuration(duration, 'The time to sleep'))),
    waitFor: rejecting((name: string, options?: unknown) =>
      operations.waitFor(
        aKey(name, 'A signal name'),
        checkOptions(options, 'ctx.waitFor()', { timeout: aDuration }).timeout,
      ),
    ),
    now: () => operations.now(),
    random: () => operations.random(),
    patched: (patch) => operations.patched(aKey(patch, 'The id of a patch')),
    continueAsNew: rejecting((input?: unknown) => operations.continueAsNew(input)),
  };
}
