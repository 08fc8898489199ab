import { type Graph, type GraphNode, inputsOf, nodesAmong, type Source, sourcesOf } from './graph.ts';

/** As character codes, so that no name can end its label or be taken for markup. */
function label(text: string): string {
  return `"${text.replace(/[^\p{L}\p{N} .,:/_-]/gu, (character) => `#${character.codePointAt(0)};`)}"`;
}

function shapeOf({ kind, id }: GraphNode): string {
  if (kind === 'when') return `{${label(id)}}`;
  if (kind === 'map') return `[[${label(id)}]]`;
  return kind === 'call' ? `[${label(id)}]` : `(${label(id)})`;
}

/** Solid arrows carry values, and dotted ones only order. */
export function toMermaid(graph: Graph): string {
  const names = new Map<string | undefined, string>(graph.nodes.map(({ id }, index) => [id, `n${index}`]));
  const nodes = new Map(graph.nodes.map((node) => [node.id, node]));
  const nameOf = (id: string | undefined): string => names.get(id) ?? 'input';
  /** The value of a `when` comes from the ends of its branches. */
  const originsOf = ({ node }: Source): string[] => {
    const source = nodes.get(node as string);
    const ends = source?.kind === 'when' ? [source.ifTrue, source.ifFalse].map(sourcesOf) : [[]];
    return ends.flatMap((sources) => (nodesAmong(sources).length > 0 ? sources.flatMap(originsOf) : nameOf(node)));
  };

  const lines = ['input([input])', ...graph.nodes.map((node) => nameOf(node.id) + shapeOf(node)), 'output([output])'];
  for (const node of graph.nodes) {
    const name = nameOf(node.id);
    for (const origin of inputsOf(node).flatMap(originsOf)) lines.push(`${origin} --> ${name}`);
    for (const id of node.after) lines.push(`${nameOf(id)} -.-> ${name}`);
    if (node.branch) lines.push(`${nameOf(node.branch.of)} -.->|${node.branch.taken ? 'yes' : 'no'}| ${name}`);
  }
  for (const origin of sourcesOf(graph.outputs).flatMap(originsOf)) lines.push(`${origin} --> output`);
  if (graph.setup) lines.push(`setup[/${label(graph.setup.task)}/] -.-> input`);
  if (graph.onFailure) lines.push(`output -.->|on failure| onFailure[/${label(graph.onFailure.task)}/]`);
  if (graph.teardown) lines.push(`output -.-> teardown[/${label(graph.teardown.task)}/]`);
  return ['flowchart TD', ...new Set(lines)].join('\n  ');
}
