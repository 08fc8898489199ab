// What each node of a graph depends on.
import type { Binding, GraphNode } from '../../../contracts/graph.ts';

export type Source = Extract<Binding, { from: unknown }>['from'];

export function sourcesOf(binding: Binding): Source[] {
  if ('value' in binding) return [];
  if ('from' in binding) return [binding.from];
  return Object.values('array' in binding ? binding.array : binding.object).flatMap(sourcesOf);
}

/** What a node needs in order to start. For a `when`, that is to decide. */
export function inputsOf(node: GraphNode): Source[] {
  if (node.kind === 'when') return node.test.flatMap((part) => (typeof part === 'string' ? [] : sourcesOf(part)));
  return node.kind === 'waitFor' ? [] : sourcesOf(node.kind === 'sleep' ? node.duration : node.input);
}

export function nodesAmong(sources: readonly Source[]): string[] {
  return sources.flatMap(({ node }) => node ?? []);
}

export function prerequisitesOf(node: GraphNode): string[] {
  return [...new Set([...nodesAmong(inputsOf(node)), ...node.after])];
}
