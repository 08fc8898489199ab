import { UsageError } from '../../../base/errors.ts';
import {
  aFunction,
  aName,
  anything,
  type Checked,
  checkOptions,
  oneOf,
  refuse,
} from '../../../base/options/check-options.ts';
import { aDuration } from '../../../base/options/duration.ts';
import type { Binding, Comparison, GraphCall, GraphNode, NodeAction } from '../../../contracts/graph.ts';
import { type Target, targetOf } from '../../../model/tasks/target.ts';
import { callChecks, mapChecks } from '../call-options.ts';
import { originOf, referenceTo, toBinding } from './references.ts';
import type { Flow } from './types.ts';

const nodeChecks = { name: aName(512), after: anything };
const waitChecks = { ...nodeChecks, timeout: aDuration };
const aComparison = oneOf<Comparison>(['==', '!=', '<', '<=', '>', '>=']);

/** A graph that is being built. */
export class Draft {
  readonly nodes: GraphNode[] = [];
  /** By task name, for checking inputs and for `run()`. */
  readonly targets = new Map<string, Target>();
  readonly input = referenceTo({ source: { path: [] }, graph: this });
  readonly #ids = new Set<string>();
  readonly #counts = new Map<string, number>();
  #branch: GraphNode['branch'];

  readonly flow: Flow = {
    call: (target: unknown, input?: unknown, options?: unknown) => this.#addCall('call', target, input, options),
    map: (target: unknown, inputs: unknown, options?: unknown) => this.#addCall('map', target, inputs, options),
    when: (condition, ifTrue, ifFalse, options) => this.#addWhen(condition, ifTrue, ifFalse, options),
    sleep: (given, options) => {
      const duration = this.bind(originOf(given) ? given : aDuration(given, 'The time to sleep'));
      return this.#add('sleep', checkOptions(options, 'flow.sleep()', nodeChecks), () => ({ kind: 'sleep', duration }));
    },
    waitFor: (name, options) => {
      const { name: id, after, ...timeout } = checkOptions(options, 'flow.waitFor()', waitChecks);
      const signal = aName(512)(name, 'A signal name');
      return this.#add(signal, { name: id, after }, () => ({ kind: 'waitFor', signal, ...timeout }));
    },
    approve: (name, options) => {
      const {
        name: id,
        after,
        value,
        ...timeout
      } = checkOptions(options, 'flow.approve()', { ...waitChecks, value: anything });
      const signal = aName(512)(name, 'A signal name');
      const action = (): NodeAction => ({ kind: 'approve', signal, ...timeout, input: this.bind(value) });
      return this.#add(signal, { name: id, after }, action);
    },
  };

  bind(value: unknown): Binding {
    return toBinding(value, this);
  }

  /** Records what a call by name could not know later: the task's queue, priority, tags and bound fields. */
  callOf(given: unknown, options: GraphCall['options'] = {}): GraphCall {
    const target = targetOf(given);
    const { name, definition, settings, bound } = target;
    if (definition) this.targets.set(name, { name, definition });
    const { queue, priority } = { ...definition, ...settings, ...options };
    const tags = [definition, settings, options].flatMap((source) => source?.tags ?? []);
    const settled = { ...settings, ...options, queue, priority, tags: tags.length > 0 ? tags : undefined };
    return {
      task: name,
      ...(bound && { bound }),
      options: Object.fromEntries(Object.entries(settled).filter(([, value]) => value !== undefined)),
      ...(Object(definition).program?.sharesParallelism && { subworkflow: true }),
    };
  }

  #addCall(kind: 'call' | 'map', target: unknown, input: unknown, given: unknown): never {
    const checks = { ...nodeChecks, ...(kind === 'map' ? mapChecks : callChecks) };
    const { name, after, ...options } = checkOptions(given, `flow.${kind}()`, checks);
    const call = this.callOf(target, options);
    return this.#add(call.task, { name, after }, () => ({ kind, ...call, input: this.bind(input) }));
  }

  #addWhen(condition: unknown, ifTrue: unknown, ifFalse: unknown, options: unknown): never {
    const [left, comparison, right] = Array.isArray(condition) ? condition : [condition];
    const test = Array.isArray(condition)
      ? ([this.bind(left), aComparison(comparison, 'The comparison of flow.when()'), this.bind(right)] as const)
      : ([this.bind(left)] as const);
    const outer = this.#branch;
    const build = (of: string, taken: boolean, body: unknown = () => undefined): Binding => {
      if (originOf(body)) refuse('Each branch of flow.when()', 'a function that adds its nodes', 'a reference');
      this.#branch = { of, taken };
      try {
        return this.bind((aFunction(body, 'Each branch of flow.when()') as () => unknown)());
      } finally {
        this.#branch = outer;
      }
    };
    return this.#add('when', checkOptions(options, 'flow.when()', nodeChecks), (id) => ({
      kind: 'when',
      test,
      ifTrue: build(id, true, ifTrue),
      ifFalse: build(id, false, ifFalse),
    }));
  }

  #add(
    stem: string,
    options: { [Name in keyof typeof nodeChecks]?: Checked<typeof nodeChecks>[Name] | undefined },
    action: (id: string) => NodeAction,
  ): never {
    const id = options.name ?? this.#freeId(stem);
    if (this.#ids.has(id)) throw new UsageError(`Two nodes are named "${id}". Give one another name.`);
    this.#ids.add(id);
    const after = [options.after ?? []].flat().map((node) => this.#idOf(node, id));
    const branch = this.#branch;
    this.nodes.push({ id, ...action(id), after, ...(branch && { branch }) });
    return referenceTo({ source: { node: id, path: [] }, graph: this });
  }

  #freeId(stem: string): string {
    for (let count = (this.#counts.get(stem) ?? 0) + 1; ; count++) {
      const id = count === 1 ? stem : `${stem}-${count}`;
      this.#counts.set(stem, count);
      if (!this.#ids.has(id)) return id;
    }
  }

  #idOf(node: unknown, follower: string): string {
    const binding = this.bind(node);
    const id = 'from' in binding ? binding.from.node : node;
    return typeof id === 'string' ? id : refuse(`What "${follower}" comes after`, "a node or a node's name", id);
  }
}
