import type { Graph, GraphNode } from '../../../contracts/graph.ts';
import { edgesOf } from './edges.ts';

const ARROWS = { value: '-->', order: '-.->', yes: '-.->|yes|', no: '-.->|no|' };

/** Escapes the text as character codes, so that no name can end its label or be taken for markup. */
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
  const nameOf = (id: string | undefined, otherwise = 'input'): string => names.get(id) ?? otherwise;
  const lines = ['input([input])', ...graph.nodes.map((node) => nameOf(node.id) + shapeOf(node)), 'output([output])'];
  for (const { from, to, kind } of edgesOf(graph))
    lines.push(`${nameOf(from)} ${ARROWS[kind]} ${nameOf(to, 'output')}`);
  if (graph.setup) lines.push(`setup[/${label(graph.setup.task)}/] -.-> input`);
  if (graph.onFailure) lines.push(`output -.->|on failure| onFailure[/${label(graph.onFailure.task)}/]`);
  if (graph.teardown) lines.push(`output -.-> teardown[/${label(graph.teardown.task)}/]`);
  return ['flowchart TD', ...new Set(lines)].join('\n  ');
}
