import { encode, type MaybePromise } from '../../../base/codec/codec.ts';
import { digest } from '../../../base/digest.ts';
import type { Limits } from '../../../base/options/limits.ts';
import { validate } from '../../../base/options/schema.ts';
import type { Meta } from '../../../contracts/job-options.ts';
import type { JobContext, JobLog } from '../../../contracts/task.ts';
import type { Definition } from '../../../model/tasks/definition.ts';
import { listOfInputs, prepareMany, prepareOne } from '../../../model/tasks/prepare-request.ts';
import { jobLog } from '../../../worker/attempts/context.ts';
import type { CallOperation, MapOperation, OperationOptions, Operations, StepFunction } from '../program/operations.ts';
import { Call, type CallKind } from './call.ts';
import { Patch, StepOperation, Wait } from './local-operations.ts';
import type { Operation } from './operation.ts';
import type { OperationTable } from './operation-table.ts';
import { seededRandom } from './seeded-random.ts';

/** What the operations need of the instance that they belong to. */
export interface ReplayState {
  readonly table: OperationTable;
  readonly definition: Definition;
  readonly limits: Limits;
  /** Unique to the run's journal. */
  readonly seed: string;
  readonly signal: AbortSignal;
  readonly parallelism: number | undefined;
  /** The latest attempt's context, and whether the code is repeating what an earlier attempt did. */
  readonly context: JobContext;
  readonly replaying: boolean;
  readonly time: number;
  /** The keys that the journal has, and that the code has not come to yet. */
  readonly ahead: ReadonlySet<string>;
  /** The keys of the patches whose marks are to be passed over. */
  readonly untaken: ReadonlySet<string>;
  issue(operation: Operation): void;
  emit(value: unknown): void;
  continueWith(input: MaybePromise<Uint8Array>): void;
}

/** Operations whose outcomes come only from the journal. */
export class JournalledOperations implements Operations {
  readonly id: string;
  readonly meta: Meta;
  readonly subject: string | undefined;
  readonly parent: string | undefined;
  readonly root: string;
  readonly log: JobLog;
  readonly signal: AbortSignal;
  readonly parallelism: number | undefined;
  readonly durable = true;
  readonly random: () => number;
  readonly #replay: ReplayState;
  readonly #patches = new Map<string, boolean>();

  constructor(replay: ReplayState) {
    this.#replay = replay;
    this.id = replay.context.id;
    this.meta = replay.context.meta;
    this.subject = replay.context.subject;
    this.parent = replay.context.parent;
    this.root = replay.context.root;
    this.signal = replay.signal;
    this.parallelism = replay.parallelism;
    this.random = seededRandom(digest(replay.seed));
    this.log = jobLog((level, message, data) => {
      if (!replay.replaying) replay.context.log[level](message, data);
    });
  }

  progress(value: unknown): void {
    if (!this.#replay.replaying) this.#replay.context.progress(value);
  }

  /** It never waits, since a replay could not repeat for how long. */
  emit(value: unknown): Promise<void> {
    this.#replay.emit(value);
    return Promise.resolve();
  }

  call(input: unknown, settings: CallOperation): Promise<unknown> {
    return this.#call('call', input, settings);
  }

  map(inputs: unknown, settings: MapOperation): Promise<unknown[]> {
    return this.#call('map', inputs, settings) as Promise<unknown[]>;
  }

  delay(input: unknown, settings: CallOperation): Promise<{ id: string }> {
    return this.#call('delay', input, settings) as Promise<{ id: string }>;
  }

  step(name: string, run: StepFunction): Promise<unknown> {
    return this.#issue({}, 'step', name, (key) => new StepOperation(key, name, run));
  }

  sleep(ms: number, settings: OperationOptions = {}): Promise<void> {
    return this.#issue(settings, 'sleep', '', (key) => new Wait(key, settings.shielded, ms)) as Promise<void>;
  }

  waitFor(name: string, timeout: number | undefined, settings: OperationOptions = {}): Promise<unknown> {
    return this.#issue(settings, 'waitFor', name, (key) => new Wait(key, settings.shielded, timeout, name));
  }

  now(): number {
    return this.#replay.time;
  }

  /** False only for a run that went past this point without the mark. */
  patched(id: string): boolean {
    const { ahead, untaken } = this.#replay;
    const key = `patch ${id}`;
    if (!this.#patches.has(id)) {
      const isNew = !untaken.has(key) && (ahead.has(key) || [...ahead].every((other) => other.startsWith('patch ')));
      this.#patches.set(id, isNew);
      if (isNew) this.#replay.issue(new Patch(key));
    }
    return this.#patches.get(id) as boolean;
  }

  continueAsNew(input: unknown): Promise<never> {
    const { definition, limits } = this.#replay;
    const place = { action: `Cannot continue "${definition.name}"`, root: 'input' };
    const [bytes, valid] = [encode(input, place, limits), definition.input && validate(definition.input, input, place)];
    this.#replay.continueWith(Promise.resolve(valid).then(() => bytes));
    return new Promise(() => {});
  }

  abortAll(reason: Error): void {
    this.#replay.table.abortAll(reason);
  }

  #call(kind: CallKind, given: unknown, settings: MapOperation): Promise<unknown> {
    const { limits, seed, table } = this.#replay;
    const { target, options } = settings;
    const inheritedMeta = Object.keys(this.meta).length > 0 ? this.meta : undefined;
    const call = { target, options, limits, schema: target.definition?.input, inheritedMeta };
    const inputs = kind === 'map' ? listOfInputs(call, given) : [given];
    let requests: ReturnType<typeof prepareOne>;
    try {
      requests = kind === 'map' ? prepareMany(call, inputs) : prepareOne(call, given);
    } catch (error) {
      table.noteIfRefusal(error);
      throw error;
    }
    const count = inputs.length;
    if (count === 0) return Promise.resolve([]);
    // An id that starts with a dash would be taken for a flag on a command line.
    const idPrefix = (key: string): string => digest(`${seed} ${key}`).slice(0, 24).replace(/^-/, '0');
    const make = (key: string): Call => new Call(key, kind, settings, idPrefix(key), count, requests);
    return this.#issue(settings, kind, target.name, make);
  }

  #issue(settings: OperationOptions, kind: string, name: string, make: (key: string) => Operation): Promise<unknown> {
    const { table } = this.#replay;
    if (settings.shielded) table.unthrown = undefined;
    table.admit();
    const operation = make(settings.key ?? table.keyFor(kind, name));
    this.#replay.issue(operation);
    return operation.promise;
  }
}
