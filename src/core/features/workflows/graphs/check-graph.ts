import { UsageError } from '../../../base/errors.ts';
import { addToList } from '../../../base/maps.ts';
import type { Graph, GraphNode } from '../../../contracts/graph.ts';
import type { Definition } from '../../../model/tasks/definition.ts';
import { jsonSchemaOf } from '../../../model/tasks/json-schema.ts';
import type { Target } from '../../../model/tasks/target.ts';
import { inputsOf, nodesAmong, prerequisitesOf, type Source, sourcesOf } from './dependencies.ts';

type Branch = GraphNode['branch'];

/** Refuses a graph that could not run to its end. */
export function checkGraph(graph: Graph, workflow: Definition, targets: ReadonlyMap<string, Target>): void {
  const nodes = new Map(graph.nodes.map((node) => [node.id, node]));
  const refuse = (problem: string): never => {
    throw new UsageError(`Cannot build "${graph.name}": ${problem}.`);
  };
  const { properties, additionalProperties } = jsonSchemaOf(workflow.input, 'output') ?? {};
  const hasField = (field: string): boolean =>
    !properties || additionalProperties !== false || field in Object(properties);
  const isWithin = (inner: Branch, outer: Branch): boolean =>
    !outer ||
    (!!inner &&
      ((inner.of === outer.of && inner.taken === outer.taken) || isWithin(nodes.get(inner.of)?.branch, outer)));

  function checkUses(user: string, sources: readonly Source[], branch: Branch): void {
    for (const {
      node,
      path: [field],
    } of sources) {
      if (node === undefined && field !== undefined && !hasField(field))
        refuse(`${user} uses the input "${field}", which it does not have`);
      if (node === undefined) continue;
      const used = nodes.get(node) ?? refuse(`${user} comes after "${node}", and no node has that name`);
      if (!isWithin(branch, used.branch))
        refuse(`${user} uses "${node}", which runs in only one branch. Use the value of flow.when()`);
    }
  }

  for (const node of graph.nodes) {
    const user = `the node "${node.id}"`;
    checkUses(user, [...inputsOf(node), ...node.after.map((id) => ({ node: id, path: [] }))], node.branch);
    if (node.kind === 'when') {
      checkUses(user, sourcesOf(node.ifTrue), { of: node.id, taken: true });
      checkUses(user, sourcesOf(node.ifFalse), { of: node.id, taken: false });
    }
    const unbound = unboundField(node, targets);
    if (unbound) refuse(`the input "${unbound}" of ${user} is unbound. Wire it, or give it a default`);
  }
  checkUses('an output', sourcesOf(graph.outputs), undefined);
  const stuck = stuckNodes(graph.nodes);
  const quoted = stuck.slice(0, 9).map((id) => `"${id}"`);
  if (stuck.length > 0) refuse(`there is a cycle among ${quoted.join(', ')}. Remove an "after"`);
}

/** A required input field that the node lacks. Only a schema can tell, and only if the input is wired field by field. */
function unboundField(node: GraphNode, targets: ReadonlyMap<string, Target>): string | undefined {
  if (node.kind !== 'call' || 'from' in node.input || 'array' in node.input) return undefined;
  const given = { ...node.bound, ...('object' in node.input ? node.input.object : Object(node.input.value)) };
  const { required = [] } = jsonSchemaOf(targets.get(node.task)?.definition?.input, 'input') ?? {};
  return (required as string[]).find((field) => given[field] === undefined);
}

/** The nodes that wait for each other, or for one that does. A `when` starts before its branches and ends after them. */
function stuckNodes(nodes: readonly GraphNode[]): string[] {
  const waits = new Map<string, number>();
  const followers = new Map<string, string[]>();
  const order = (first: string, second: string): void => {
    waits.set(second, (waits.get(second) ?? 0) + 1);
    addToList(followers, first, second);
  };
  for (const node of nodes) {
    const [start, end] = [`<${node.id}`, `>${node.id}`];
    order(start, end);
    for (const id of prerequisitesOf(node)) order(`>${id}`, start);
    if (node.kind === 'when')
      for (const id of nodesAmong([node.ifTrue, node.ifFalse].flatMap(sourcesOf))) order(`>${id}`, end);
    if (node.branch) {
      order(`<${node.branch.of}`, start);
      order(end, `>${node.branch.of}`);
    }
  }
  const free = nodes.map(({ id }) => `<${id}`).filter((point) => !waits.has(point));
  for (const point of free) {
    for (const follower of followers.get(point) ?? []) {
      waits.set(follower, (waits.get(follower) as number) - 1);
      if (waits.get(follower) === 0) free.push(follower);
    }
  }
  return nodes.map(({ id }) => id).filter((id) => waits.get(`>${id}`));
}
