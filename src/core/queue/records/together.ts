import type { Subplan } from './transaction.ts';

/** Runs subplans in step, so that their reads share batches. None may depend on what another changes. */
export function* together<T>(subplans: readonly Subplan<T>[]): Subplan<T[]> {
  let steps = subplans.map((subplan) => subplan.next());
  while (steps.some((step) => !step.done)) {
    const reply = yield steps.flatMap((step) => (step.done ? [] : step.value));
    const answers = [...reply.answers];
    steps = steps.map((step, at) =>
      step.done ? step : (subplans[at] as Subplan<T>).next({ ...reply, answers: answers.splice(0, step.value.length) }),
    );
  }
  return steps.map((step) => step.value as T);
}
