import { toJson } from '../../../base/codec/to-json.ts';
import type { Graph } from '../../../contracts/graph.ts';

/** Lets JSON.stringify take a graph, or one of its parts, whose constants are not JSON, such as a bigint or a Map. */
export function printable(graph: Graph): Graph {
  for (const part of [graph, graph.outputs, ...graph.nodes]) {
    // It is not enumerable, so it is no part of what a run stores.
    Object.defineProperty(part, 'toJSON', { value: () => toJson(part), configurable: true });
  }
  return graph;
}
