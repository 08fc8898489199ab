import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Graph } from '../../../contracts/graph.ts';
import type { Meta } from '../../../contracts/job-options.ts';
import type { JobLog } from '../../../contracts/task.ts';
import type { Target } from '../../../model/tasks/target.ts';

export interface OperationOptions {
  /** Names it within the run. By default that is its kind, its name and its occurrence. */
  readonly key?: string | undefined;
  /** A cancel does not stop it. */
  readonly shielded?: boolean | undefined;
}

export interface CallOperation extends OperationOptions {
  readonly target: Target;
  /** The options of the child jobs. */
  readonly options: unknown;
  /** For a call by name: a schema that does not refuse an input, and only marks those that it accepts as validated. */
  readonly localSchema?: StandardSchemaV1 | undefined;
  /** A subworkflow's share of its parent's parallelism. */
  readonly parallelism?: number | undefined;
}

export interface MapOperation extends CallOperation {
  readonly concurrency?: number | undefined;
  readonly minSuccessRatio?: number | undefined;
}

export type StepFunction = (step: { readonly signal: AbortSignal }) => unknown;

/** All that a workflow can do. Async code and graphs are both built on it, with a journal or, for `run()`, without. */
export interface Operations {
  readonly id: string;
  readonly meta: Meta;
  readonly subject: string | undefined;
  readonly parent: string | undefined;
  readonly root: string;
  readonly log: JobLog;
  /** Aborts on a cancel or at the run's timeout. */
  readonly signal: AbortSignal;
  /** False for `run()`, where calls need their tasks' handlers. */
  readonly durable: boolean;
  /** The share that a parent has given this run. */
  readonly parallelism: number | undefined;
  progress(value: unknown): void;
  emit(value: unknown): Promise<void>;
  call(input: unknown, settings: CallOperation): Promise<unknown>;
  map(inputs: unknown, settings: MapOperation): Promise<unknown[]>;
  delay(input: unknown, settings: CallOperation): Promise<{ id: string }>;
  step(name: string, run: StepFunction): Promise<unknown>;
  sleep(ms: number, settings?: OperationOptions): Promise<void>;
  waitFor(name: string, timeout: number | undefined, settings?: OperationOptions): Promise<unknown>;
  now(): number;
  random(): number;
  patched(id: string): boolean;
  continueAsNew(input: unknown): Promise<never>;
  /** Ends all that is pending and not shielded. Each rejects with `reason`, a call once its jobs have stopped. */
  abortAll(reason: Error): void;
}

export interface Program {
  run(input: unknown, operations: Operations): unknown;
  /** Whether operations must come in the order that the journal has. A graph's are known by their keys alone. */
  readonly ordered: boolean;
  /** Called from a graph, it takes a share of that graph's `parallelism`. */
  readonly sharesParallelism?: boolean;
  /** The program's graph or the user's function, from which `signalsOf` finds what it waits for. */
  readonly source?: Graph | ((...given: never[]) => unknown);
}

/** How many items of a map may fail. */
export function toleranceOf(count: number, minSuccessRatio = 1): number {
  // The small amount is taken off since, in floating point, 0.28 * 25 is over 7.
  return count - Math.max(0, Math.ceil(count * minSuccessRatio - 1e-9));
}
