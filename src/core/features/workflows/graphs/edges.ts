import type { Graph } from '../../../contracts/graph.ts';
import { inputsOf, nodesAmong, type Source, sourcesOf } from './dependencies.ts';

/** An end that is undefined is the workflow's input, or its output. */
interface Edge {
  readonly from: string | undefined;
  readonly to: string | undefined;
  /** It carries a value, only orders two nodes, or leads into a branch. */
  readonly kind: 'value' | 'order' | 'yes' | 'no';
}

/** The arrows of a drawing of the graph. */
export function edgesOf({ nodes, outputs }: Graph): Edge[] {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  /** The value of a `when` comes from the ends of its branches. */
  const originsOf = ({ node }: Source): (string | undefined)[] => {
    const source = byId.get(node as string);
    const ends = source?.kind === 'when' ? [source.ifTrue, source.ifFalse].map(sourcesOf) : [[]];
    return ends.flatMap((sources) => (nodesAmong(sources).length > 0 ? sources.flatMap(originsOf) : [node]));
  };
  const valuesInto = (to: string | undefined, sources: readonly Source[]): Edge[] =>
    [...new Set(sources.flatMap(originsOf))].map((from) => ({ from, to, kind: 'value' }));

  const inner = nodes.flatMap((node): Edge[] => [
    ...valuesInto(node.id, inputsOf(node)),
    ...node.after.map((from): Edge => ({ from, to: node.id, kind: 'order' })),
    ...(node.branch ? [{ from: node.branch.of, to: node.id, kind: node.branch.taken ? 'yes' : 'no' } as const] : []),
  ]);
  return [...inner, ...valuesInto(undefined, sourcesOf(outputs))];
}
