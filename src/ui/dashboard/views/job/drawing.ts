// A run as boxes and arrows, before they have places.

import type { Graph, GraphNode } from '../../../../core/contracts/graph.ts';
import type { JobSnapshot, RunStep } from '../../../../core/contracts/job.ts';
import { edgesOf } from '../../../../core/features/workflows/graphs/edges.ts';
import { span } from '../../parts/format.ts';

export interface Box {
  readonly id: string;
  readonly title: string;
  readonly note: string;
  /** `pending` has not begun, and `skipped` never will. */
  readonly state: RunStep['state'] | 'pending' | 'skipped';
  readonly step?: RunStep | undefined;
}

export interface Arrow {
  readonly from: string;
  readonly to: string;
  readonly dashed?: boolean;
  readonly label?: string | undefined;
}

export function titleOf({ kind, name, node }: RunStep): string {
  return node ?? (name || kind);
}

function noteOn({ state, items, startedAt, endedAt }: RunStep): string {
  const counted = items && `${items.succeeded + items.failed} of ${items.total}`;
  const outcome = state === 'succeeded' ? (counted ?? 'done') : [state, counted].filter(Boolean).join(' · ');
  return endedAt === undefined || state === 'cancelled' ? outcome : `${outcome} · ${span(endedAt - startedAt)}`;
}

function boxOf(id: string, step: RunStep): Box {
  return { id, title: titleOf(step), note: noteOn(step), state: step.state, step };
}

/** The nodes of a graph, whether or not they have begun. */
export function drawGraph(graph: Graph, steps: readonly RunStep[], job: JobSnapshot): [Box[], Arrow[]] {
  const stepOf = new Map(steps.map((step) => [step.node, step]));
  const nodeOf = new Map(graph.nodes.map((node) => [node.id, node]));
  /** A `when` has no step. Which way it went shows in the nodes that began. */
  const taken = new Map<string, boolean>();
  for (const node of graph.nodes.filter(({ id }) => stepOf.has(id))) {
    for (let { branch } = node; branch; branch = nodeOf.get(branch.of)?.branch) taken.set(branch.of, branch.taken);
  }
  const isSkipped = ({ branch }: GraphNode): boolean =>
    branch !== undefined && (taken.get(branch.of) === !branch.taken || isSkipped(nodeOf.get(branch.of) as GraphNode));

  const boxes = graph.nodes.map((node): Box => {
    const { id, kind } = node;
    const step = stepOf.get(id);
    // The journal knows only that an answer came.
    const rejected =
      kind === 'approve' &&
      step?.state === 'succeeded' &&
      job.state === 'failed' &&
      `${job.error?.message}`.includes(`"${node.signal}" was not approved`);
    if (step) return rejected ? { ...boxOf(id, step), state: 'failed', note: 'rejected' } : boxOf(id, step);
    if (taken.has(id) || (kind === 'when' && job.state === 'succeeded' && !isSkipped(node))) {
      return { id, title: id, note: taken.has(id) ? (taken.get(id) ? 'yes' : 'no') : 'done', state: 'succeeded' };
    }
    const state = isSkipped(node) || job.finishedAt !== undefined ? 'skipped' : 'pending';
    return { id, title: id, note: state, state };
  });
  const arrows = edgesOf(graph).flatMap(({ from, to, kind }) =>
    from === undefined || to === undefined
      ? []
      : { from, to, dashed: kind !== 'value', label: kind === 'yes' || kind === 'no' ? kind : undefined },
  );
  return [boxes, arrows];
}

/** Code has no graph, so each step is drawn after the latest steps that had ended when it began. */
export function drawSteps(steps: readonly RunStep[]): [Box[], Arrow[]] {
  const precedes = (one: RunStep, other: RunStep): boolean => (one.endedAt ?? Infinity) <= other.startedAt;
  const arrows = steps.flatMap((step, at) => {
    const earlier = steps.slice(0, at).filter((one) => precedes(one, step));
    const latest = earlier.filter((one, index) => !earlier.slice(index + 1).some((other) => precedes(one, other)));
    // Two wide layers would otherwise have an arrow for every pair.
    return latest.slice(-8).map(({ key }) => ({ from: key, to: step.key }));
  });
  return [steps.map((step) => boxOf(step.key, step)), arrows];
}
