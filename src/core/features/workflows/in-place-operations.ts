import { decode, encode } from '../../base/codec/codec.ts';
import { encodeError } from '../../base/codec/encode-error.ts';
import { JobFailedError, UsageError } from '../../base/errors.ts';
import { newId } from '../../base/ids.ts';
import { defaultLimits } from '../../base/options/limits.ts';
import { validate } from '../../base/options/schema.ts';
import { after } from '../../base/time/clock.ts';
import type { CallOptions } from '../../contracts/job-options.ts';
import type { JobContext, TaskRef } from '../../contracts/task.ts';
import type { Definition } from '../../model/tasks/definition.ts';
import { listOfInputs } from '../../model/tasks/prepare-request.ts';
import { wholeInput } from '../../model/tasks/target.ts';
import { runInPlace } from '../../tasks/run-in-place.ts';
import { taskFor } from '../../tasks/task-object.ts';
import {
  type CallOperation,
  type MapOperation,
  type OperationOptions,
  type Operations,
  type Program,
  type StepFunction,
  toleranceOf,
} from './program/operations.ts';
import { noSignal } from './program/wait-errors.ts';

class Continuation {
  readonly input: unknown;

  constructor(input: unknown) {
    this.input = input;
  }
}

/** `workflow.run()`: the same program, with each call run in place and nothing stored. */
export async function runInMemory(
  definition: Definition,
  program: Program,
  input: unknown,
  context: JobContext,
): Promise<unknown> {
  const place = { action: `Cannot run "${definition.name}"`, root: 'input' };
  const given = definition.input ? await validate(definition.input, input, place) : input;
  const result = await new Promise((resolve, reject) => {
    const { operations, end } = inPlace(context, (next) => resolve(new Continuation(next)));
    new Promise((done) => done(program.run(given, operations))).then(resolve, reject).finally(end);
  });
  context.signal.throwIfAborted();
  return result instanceof Continuation ? runInMemory(definition, program, result.input, context) : result;
}

/** An error loses its class in a journal. It does here too, so that code that relies on the class fails its tests. */
function asStored(error: unknown): Error {
  return decode(encodeError(error));
}

function inPlace(context: JobContext, onContinue: (input: unknown) => void): { operations: Operations; end(): void } {
  /** Aborts the operations under way. It is replaced after each abort, so that clean-up code can start more. */
  let controller = new AbortController();
  const lasting = new AbortController();
  const abortAll = (reason: unknown): void => {
    const old = controller;
    controller = new AbortController();
    old.abort(reason);
  };
  const signalFor = (settings?: OperationOptions): AbortSignal => (settings?.shielded ? lasting : controller).signal;
  const end = (): void => {
    abortAll(undefined);
    lasting.abort();
  };
  context.signal.addEventListener('abort', () => abortAll(context.signal.reason));

  async function call(input: unknown, settings: CallOperation, signal = signalFor(settings)): Promise<unknown> {
    const { name, definition } = settings.target;
    if (!definition) throw new UsageError(`run() has no handler for "${name}". Call the task itself, or use delay().`);
    return runInPlace(definition, wholeInput(settings.target, input), { signal }, context).then(
      (result) => (definition.storeResult === false ? undefined : result),
      (error) => Promise.reject(signal.aborted ? signal.reason : new JobFailedError(newId(), name, asStored(error))),
    );
  }

  async function map(given: unknown, settings: MapOperation): Promise<unknown[]> {
    const inputs = listOfInputs({ target: settings.target, limits: defaultLimits }, given);
    const [results, failure] = [Array<unknown>(inputs.length).fill(null), new AbortController()];
    const outer = signalFor(settings);
    outer.addEventListener('abort', () => failure.abort(outer.reason));
    let tolerance = toleranceOf(inputs.length, settings.minSuccessRatio);
    const items = inputs.entries();
    async function runItems(): Promise<void> {
      for (let item = items.next(); !item.done && !failure.signal.aborted; item = items.next()) {
        const [index, input] = item.value;
        results[index] = await call(input, settings, failure.signal).catch((error) =>
          tolerance-- > 0 ? null : failure.abort(error),
        );
      }
    }
    await Promise.all(Array.from({ length: Math.min(inputs.length, settings.concurrency ?? 10) }, runItems));
    failure.signal.throwIfAborted();
    return results;
  }

  async function step(name: string, run: StepFunction): Promise<unknown> {
    const place = { action: `Cannot keep the result of the step "${name}"`, root: 'result' };
    const signal = signalFor();
    try {
      return decode(await encode(await run({ signal }), place, defaultLimits));
    } catch (error) {
      throw signal.aborted ? error : asStored(error);
    }
  }

  function sleep(ms: number, settings?: OperationOptions): Promise<void> {
    const signal = signalFor(settings);
    return new Promise((resolve, reject) => {
      const abort = (): void => {
        cancel();
        reject(signal.reason);
      };
      const cancel = after(ms, () => {
        signal.removeEventListener('abort', abort);
        resolve();
      });
      signal.addEventListener('abort', abort);
    });
  }

  /** Nobody awaits the loser of a race, whose rejection must not count as unhandled. */
  const quiet = <T>(promise: Promise<T>): Promise<T> => {
    promise.catch(() => {});
    return promise;
  };

  const operations: Operations = {
    id: context.id,
    meta: context.meta,
    subject: context.subject,
    parent: context.parent,
    root: context.root,
    log: context.log,
    signal: context.signal,
    durable: false,
    parallelism: undefined,
    progress: context.progress,
    emit: context.emit,
    call: (input, settings) => quiet(call(input, settings)),
    map: (inputs, settings) => quiet(map(inputs, settings)),
    delay: (input, { target, options }) =>
      quiet(context.delay(taskFor(target) as TaskRef, input, options as CallOptions)),
    step: (name, run) => quiet(step(name, run)),
    sleep: (ms, settings) => quiet(sleep(ms, settings)),
    waitFor(name, timeout, settings) {
      if (timeout === undefined)
        throw new UsageError(`Nothing can send "${name}" to run(). Start the workflow with delay().`);
      return quiet(sleep(timeout, settings).then(() => Promise.reject(noSignal(context.id, name, timeout))));
    },
    now: Date.now,
    random: Math.random,
    patched: () => true,
    continueAsNew: (input) =>
      new Promise(() => {
        end();
        onContinue(input);
      }),
    abortAll,
  };
  return { operations, end };
}
