// A graph as data. A run keeps its own copy, so this is a stored format too.
import type { ChildMapOptions } from './job-options.ts';

/** Where a value comes from. A `from` with no `node` is the workflow's input. */
export type Binding =
  | { readonly value: unknown }
  | { readonly from: { readonly node?: string; readonly path: readonly string[] } }
  | { readonly array: readonly Binding[] }
  | { readonly object: Readonly<Record<string, Binding>> };

export type Comparison = '==' | '!=' | '<' | '<=' | '>' | '>=';

export interface GraphCall {
  readonly task: string;
  /** The fields that `partial` bound. */
  readonly bound?: Readonly<Record<string, unknown>>;
  readonly options: ChildMapOptions;
  /** It shares its caller's `parallelism`. */
  readonly subworkflow?: true;
}

export type NodeAction =
  | ({ readonly kind: 'call' | 'map'; readonly input: Binding } & GraphCall)
  | { readonly kind: 'sleep'; readonly duration: Binding }
  | { readonly kind: 'waitFor'; readonly signal: string; readonly timeout?: number }
  | { readonly kind: 'approve'; readonly signal: string; readonly timeout?: number; readonly input: Binding }
  | {
      readonly kind: 'when';
      readonly test: readonly [Binding] | readonly [Binding, Comparison, Binding];
      readonly ifTrue: Binding;
      readonly ifFalse: Binding;
    };

export type GraphNode = NodeAction & {
  readonly id: string;
  /** Nodes that must finish first, besides those whose values it uses. */
  readonly after: readonly string[];
  /** It runs only if the `when` of this id takes this branch. */
  readonly branch?: { readonly of: string; readonly taken: boolean };
};

/** A workflow's structure. Its constants are as they were given, and `JSON.stringify` gives the nearest JSON for them. */
export interface Graph {
  readonly format: 1;
  readonly name: string;
  readonly nodes: readonly GraphNode[];
  readonly outputs: Binding;
  readonly parallelism?: number;
  readonly failurePolicy: 'failFast' | 'finishRunnable';
  readonly setup?: GraphCall;
  readonly teardown?: GraphCall;
  readonly onFailure?: GraphCall;
}
