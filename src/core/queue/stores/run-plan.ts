import type { Answer, Commit, Plan, Read } from '../../contracts/queue-store.ts';
import { afterLane, laneOf } from './store-kit.ts';

/** Runs a plan to its end against storage that answers at once. */
export function runPlan<T>(plan: Plan<T>, now: number, answer: (read: Read) => Answer): Commit<T> {
  const steps = plan();
  let step = steps.next();
  while (!step.done) step = steps.next({ now, answers: step.value.map(answer) });
  return step.value;
}

/** Lists lanes with one seek each, given a way to find the first key of the range at or past a given one. */
export function seekLanes(from: string, firstKey: (from: string) => string | undefined): string[] {
  const lanes: string[] = [];
  for (let key = firstKey(from); key !== undefined; key = firstKey(afterLane(laneOf(key)))) lanes.push(laneOf(key));
  return lanes;
}
