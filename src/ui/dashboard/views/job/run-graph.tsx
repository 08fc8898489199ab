import { Graph as Diagram, layout, type Point } from '@dagrejs/dagre';
import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Graph } from '../../../../core/contracts/graph.ts';
import type { JobSnapshot, RunStep } from '../../../../core/contracts/job.ts';
import { Empty, Link, Scroll } from '../../parts/basics.tsx';
import { type Arrow, type Box, drawGraph, drawSteps } from './drawing.ts';

const [WIDTH, HEIGHT] = [124, 48];
/** A layout of more would hold up the page. */
const MOST_BOXES = 300;

interface Placed {
  readonly width: number;
  readonly height: number;
  readonly centres: Point[];
  readonly lines: (Arrow & { points: Point[] })[];
}

function place(boxes: readonly Box[], arrows: readonly Arrow[]): Placed {
  const diagram = new Diagram({ multigraph: true });
  diagram.setGraph({ rankdir: 'LR', nodesep: 14, ranksep: 36, marginx: 16, marginy: 16 });
  // Nodes are named by number, since dagre keeps names as the keys of plain objects.
  const numbers = new Map(boxes.map(({ id }, at) => [id, `n${at}`]));
  for (const name of numbers.values()) diagram.setNode(name, { width: WIDTH, height: HEIGHT });
  const nodeOf = (id: string): string => numbers.get(id) as string;
  const edges = arrows.map(({ from, to }, at) => ({ v: nodeOf(from), w: nodeOf(to), name: `e${at}` }));
  for (const edge of edges) diagram.setEdge(edge, {});
  layout(diagram);
  const { width = 0, height = 0 } = diagram.graph();
  const lines = edges.map((edge, at) => ({ ...(arrows[at] as Arrow), points: diagram.edge(edge).points }));
  return { width, height, centres: Array.from(numbers.values(), (name) => diagram.node(name)), lines };
}

/** From the right side of one box to the left of another, by way of the points between that dagre chose. */
function curve(from: Point, between: readonly Point[], to: Point): string {
  let last = { x: from.x + WIDTH / 2, y: from.y };
  let path = `M${last.x} ${last.y}`;
  // Every second point is in a column of boxes, which the line must cross horizontally.
  const inColumns = between.filter((_, at) => at % 2);
  const crossings = inColumns.flatMap(({ x, y }) => [x - WIDTH / 2, x + WIDTH / 2].map((side) => ({ x: side, y })));
  for (const point of [...crossings, { x: to.x - WIDTH / 2, y: to.y }]) {
    const middle = (last.x + point.x) / 2;
    path += `C${middle} ${last.y} ${middle} ${point.y} ${point.x} ${point.y}`;
    last = point;
  }
  return path;
}

interface Props {
  readonly job: JobSnapshot;
  readonly graph: Graph | undefined;
  readonly steps: readonly RunStep[];
  pathOf(step: RunStep): string | undefined;
}

export function RunGraph({ job, graph, steps, pathOf }: Props): JSX.Element {
  const [boxes, arrows] = graph ? drawGraph(graph, steps, job) : drawSteps(steps);
  const shape = JSON.stringify([boxes.map(({ id }) => id), arrows]);
  // States change often, and the shape seldom.
  const isDrawable = boxes.length > 0 && boxes.length <= MOST_BOXES;
  const placed = useMemo(() => (isDrawable ? place(boxes, arrows) : undefined), [shape]);
  if (boxes.length === 0) return <Empty>It has no steps.</Empty>;
  if (!placed) return <Empty>It has {boxes.length} nodes, too many to draw. See the timeline.</Empty>;
  const { width, height, centres, lines } = placed;
  const centreOf = (id: string): Point => centres[boxes.findIndex((box) => box.id === id)] as Point;

  return (
    <Scroll label="The graph of its steps" class="graph">
      <div style={{ width, height }}>
        <svg width={width} height={height} aria-hidden="true">
          {lines.map(({ from, to, dashed, label, points }, at) => {
            const end = centreOf(to);
            const path = curve(centreOf(from), points.slice(1, -1), end);
            return (
              <g key={at}>
                <path d={path} stroke-dasharray={dashed ? '4 3' : undefined} />
                <path class="head" d={`M${end.x - WIDTH / 2} ${end.y}l-6 -3.5v7z`} />
                {label && (
                  <text x={end.x - WIDTH / 2 - 5} y={end.y - 8}>
                    {label}
                  </text>
                )}
              </g>
            );
          })}
        </svg>
        <ol>
          {boxes.map(({ id, title, note, state, step }) => {
            const { x, y } = centreOf(id);
            const path = step && pathOf(step);
            const style = { left: x - WIDTH / 2, top: y - HEIGHT / 2, width: WIDTH, height: HEIGHT };
            return (
              <li key={id} data-state={state} title={title} style={style}>
                <strong>{path ? <Link to={path}>{title}</Link> : title}</strong> <small>{note}</small>
              </li>
            );
          })}
        </ol>
      </div>
    </Scroll>
  );
}
