import type { Duration } from '../../../base/options/duration.ts';
import type { Comparison, Graph } from '../../../contracts/graph.ts';
import type { ChildMapOptions, ChildOptions } from '../../../contracts/job-options.ts';
import type { AnyTask, Task, TaskRef } from '../../../contracts/task.ts';
import type { Mapped, WorkflowOptions } from '../types.ts';

declare const REFERENCE: unique symbol;

export interface Reference<T> {
  readonly [REFERENCE]: T;
}

/** Values that are wired whole. */
type Opaque =
  Date | RegExp | Error | Blob | ArrayBuffer | ArrayBufferView | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>;

type Fields<T> = [T] extends [Opaque]
  ? unknown
  : [T] extends [readonly unknown[]]
    ? { readonly [Index in Extract<keyof T, `${number}` | 'length'>]: Ref<T[Index]> } & {
        readonly [index: number]: Ref<T[number]>;
      }
    : [T] extends [object]
      ? { readonly [Key in keyof T]-?: Ref<T[Key]> }
      : unknown;

/** Stands for a value that a run will have. `ref.field` and `ref[0]` select from it. */
export type Ref<T> = Reference<T> & Fields<T>;

/** A value, a reference to one, or an array or object with references in it. */
export type Wire<T> =
  | T
  | Reference<T>
  | (T extends Opaque ? never : T extends object ? { readonly [Key in keyof T]: Wire<T[Key]> } : never);

/** What something with references in it becomes in a run. */
export type Unwired<T> =
  T extends Reference<infer Value>
    ? Value
    : T extends Opaque
      ? T
      : T extends object
        ? { -readonly [Key in keyof T]: Unwired<T[Key]> }
        : T;

export interface NodeOptions {
  /** Its id in the graph. By default its task's name, numbered from the second on. */
  readonly name?: string | undefined;
  /** Nodes that must finish first though it uses none of their values, by reference or by name. */
  readonly after?: Reference<unknown> | string | readonly (Reference<unknown> | string)[] | undefined;
}

export interface WaitOptions extends NodeOptions {
  readonly timeout?: Duration | undefined;
}

type Wired<Input, Options> = undefined extends Input
  ? [input?: Wire<Input>, options?: Options]
  : [input: Wire<Input>, options?: Options];

type Comparable = Wire<number | string | bigint | boolean | Date | null | undefined>;

/** A reference that is true, or a comparison such as `[order.total, '>', 100]`. */
export type Condition = Wire<boolean> | readonly [Comparable, Comparison, Comparable];

/** Adds nodes to a graph. Each starts as soon as the nodes that it uses have finished. */
export interface Flow {
  call<Input, Result>(
    target: TaskRef<Input, Result>,
    ...call: Wired<NoInfer<Input>, NodeOptions & ChildOptions>
  ): Ref<Result>;
  map<Input, Result, Options extends NodeOptions & ChildMapOptions = NodeOptions>(
    target: TaskRef<Input, Result>,
    inputs: Wire<readonly NoInfer<Input>[]>,
    options?: Options,
  ): Ref<Mapped<Result, Options>[]>;
  /** Runs only the nodes of the branch that is taken, and gives that branch's value. */
  when<IfTrue, IfFalse = undefined>(
    condition: Condition,
    ifTrue: () => IfTrue,
    ifFalse?: () => IfFalse,
    options?: NodeOptions,
  ): Ref<Unwired<IfTrue> | Unwired<IfFalse>>;
  sleep(duration: Wire<Duration>, options?: NodeOptions): Ref<undefined>;
  /** Gives the value of `job.send(signal, value)`. */
  waitFor<Value = unknown>(signal: string, options?: WaitOptions): Ref<Value>;
  /** Passes `value` on after `job.send(signal, true)`. Any other answer fails the node. */
  approve<Value = undefined>(signal: string, options?: WaitOptions & { readonly value?: Value }): Ref<Unwired<Value>>;
}

/** The input of a workflow's `onFailure`. */
export interface Failure<Input = unknown> {
  readonly input: Input;
  /** The id of the first node that failed. */
  readonly node: string;
  readonly error: Error;
}

export interface GraphOptions extends WorkflowOptions {
  /** The most jobs of its nodes at once, those of its subworkflows included. */
  readonly parallelism?: number;
  /** Whether a failure cancels the other nodes, as by default, or lets those that do not depend on it finish. */
  readonly failurePolicy?: 'failFast' | 'finishRunnable';
  /** Runs before every node, with the workflow's input. */
  readonly setup?: AnyTask;
  /** Runs last, with the workflow's input, on failure and on cancel too. */
  readonly teardown?: AnyTask;
  /** Gets a `Failure` before the teardown. The run still fails. */
  readonly onFailure?: AnyTask;
}

export interface Workflow<Input = unknown, Output = unknown, Result = Output> extends Task<Input, Output, Result> {
  graph(): Graph;
  /** The graph as a Mermaid flowchart. */
  mermaid(): string;
}
