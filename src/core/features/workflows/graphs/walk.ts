import { isA } from '../../../base/kinds.ts';
import { addToList } from '../../../base/maps.ts';
import { aDuration } from '../../../base/options/duration.ts';
import type { Binding, Graph, GraphCall, GraphNode } from '../../../contracts/graph.ts';
import { NonRetryableError } from '../../../model/tasks/non-retryable-error.ts';
import type { CallOperation, Operations } from '../program/operations.ts';
import { nodesAmong, prerequisitesOf, sourcesOf } from './dependencies.ts';
import { evaluate } from './references.ts';

type NodeOf<Kind> = GraphNode & { kind: Kind };

export interface NodeFailure {
  readonly node: string;
  readonly error: Error;
}

/** Something to do once all the nodes that it waits for have finished. */
interface Waiter {
  missing: number;
  readonly go: () => void;
}

const COMPARE = {
  '==': (a: never, b: never) => a === b,
  '!=': (a: never, b: never) => a !== b,
  '<': (a: never, b: never) => a < b,
  '<=': (a: never, b: never) => a <= b,
  '>': (a: never, b: never) => a > b,
  '>=': (a: never, b: never) => a >= b,
};

/** One pass through a graph's nodes, each as soon as it can start. */
export class Walk {
  failure: NodeFailure | undefined;
  readonly #graph: Graph;
  readonly #operations: Operations;
  readonly #termsOf: (call: GraphCall) => CallOperation;
  readonly #values: Map<string | undefined, unknown>;
  readonly #waiters = new Map<string, Waiter[]>();
  readonly #branches = new Map<string, GraphNode[]>();
  /** Calls and maps that wait only for a slot. */
  readonly #ready: NodeOf<'call' | 'map'>[] = [];
  #freeSlots: number;
  #running = 0;
  #onIdle: (() => void) | undefined;

  constructor(graph: Graph, input: unknown, operations: Operations, termsOf: (call: GraphCall) => CallOperation) {
    this.#graph = graph;
    this.#operations = operations;
    this.#termsOf = termsOf;
    this.#values = new Map([[undefined, input]]);
    this.#freeSlots = Math.min(graph.parallelism ?? Infinity, operations.parallelism ?? Infinity);
    for (const node of graph.nodes) {
      const branch = node.branch ? `${node.branch.taken} ${node.branch.of}` : '';
      addToList(this.#branches, branch, node);
    }
  }

  /** Resolves when no node is running and none can start. */
  run(): Promise<void> {
    return new Promise((resolve) => {
      this.#onIdle = resolve;
      this.#enter('');
      this.#proceed();
    });
  }

  evaluate(binding: Binding): unknown {
    return evaluate(binding, (node) => this.#values.get(node));
  }

  get #halted(): boolean {
    return this.#operations.signal.aborted || (this.failure !== undefined && this.#graph.failurePolicy === 'failFast');
  }

  #enter(branch: string): string[] {
    const nodes = this.#branches.get(branch) ?? [];
    for (const node of nodes) this.#after(prerequisitesOf(node), () => this.#begin(node));
    return nodes.map(({ id }) => id);
  }

  #after(ids: readonly string[], go: () => void): void {
    const missing = [...new Set(ids)].filter((id) => !this.#values.has(id));
    const waiter = { missing: missing.length, go };
    for (const id of missing) addToList(this.#waiters, id, waiter);
    if (missing.length === 0) go();
  }

  #begin(node: GraphNode): void {
    if (this.#halted) return;
    if (node.kind === 'when') this.#decide(node);
    else if ('task' in node) this.#ready.push(node);
    else this.#track(node, 0, () => this.#wait(node));
  }

  async #wait(node: NodeOf<'sleep' | 'waitFor' | 'approve'>): Promise<unknown> {
    const settings = { key: `node ${node.id}` };
    if (node.kind === 'sleep')
      return this.#operations.sleep(aDuration(this.evaluate(node.duration), 'The time to sleep'), settings);
    const answer = await this.#operations.waitFor(node.signal, node.timeout, settings);
    if (node.kind === 'waitFor') return answer;
    if (answer === true) return this.evaluate(node.input);
    throw new NonRetryableError(`"${node.signal}" was not approved. To ask again, retry({ from: 'start' }).`);
  }

  #decide(node: NodeOf<'when'>): void {
    const operand = (binding: Binding): never => {
      const value = this.evaluate(binding);
      return (isA(value, 'Date') ? +value : value) as never;
    };
    const [left, comparison, right] = node.test;
    let taken: boolean;
    try {
      taken = comparison ? COMPARE[comparison](operand(left), operand(right as Binding)) : Boolean(this.evaluate(left));
    } catch (error) {
      this.#fail(node.id, error as Error);
      return;
    }
    const result = taken ? node.ifTrue : node.ifFalse;
    const inside = this.#enter(`${taken} ${node.id}`);
    this.#after([...inside, ...nodesAmong(sourcesOf(result))], () => this.#finish(node.id, this.evaluate(result)));
  }

  #proceed(): void {
    while (this.#ready.length > 0 && this.#freeSlots > 0 && !this.#halted) {
      // A map or a subworkflow takes its fair share of the slots that are free, and keeps within that.
      const share = Math.max(1, Math.floor(this.#freeSlots / this.#ready.length));
      this.#startJobs(this.#ready.shift() as NodeOf<'call' | 'map'>, share);
    }
    if (this.#running === 0) this.#onIdle?.();
  }

  #startJobs(node: NodeOf<'call' | 'map'>, share: number): void {
    const { concurrency = Infinity, minSuccessRatio, ...options } = node.options;
    const input = this.evaluate(node.input);
    const bounded = share < Infinity;
    const items = node.kind === 'map' ? Math.min(share, concurrency, Math.max(1, Object(input).length ?? Infinity)) : 1;
    const each = bounded && node.subworkflow ? Math.floor(share / items) : undefined;
    const settings = { ...this.#termsOf({ ...node, options }), key: `node ${node.id}`, parallelism: each };
    this.#track(node, bounded ? items * (each ?? 1) : 0, () =>
      node.kind === 'call'
        ? this.#operations.call(input, settings)
        : this.#operations.map(input, {
            ...settings,
            minSuccessRatio,
            concurrency: bounded ? items : node.options.concurrency,
          }),
    );
  }

  #track({ id }: GraphNode, slots: number, start: () => Promise<unknown>): void {
    this.#running++;
    this.#freeSlots -= slots;
    void new Promise((resolve) => resolve(start()))
      .then(
        (value) => this.#finish(id, value),
        (error) => this.#fail(id, error),
      )
      .then(() => {
        this.#running--;
        this.#freeSlots += slots;
        this.#proceed();
      });
  }

  #finish(id: string, value: unknown): void {
    this.#values.set(id, value);
    for (const waiter of this.#waiters.get(id) ?? []) if (--waiter.missing === 0) waiter.go();
  }

  #fail(node: string, error: Error): void {
    if (this.failure) return;
    this.failure = { node, error };
    if (this.#halted) this.#operations.abortAll(error);
  }
}
