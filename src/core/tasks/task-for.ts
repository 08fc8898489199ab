import { theOpenApp } from '../app/open-apps.ts';
import { runInPlace } from '../execution/run-in-place.ts';
import { anObject } from '../options/check-options.ts';
import { perThread } from '../per-thread.ts';
import type { ScheduleOptions } from '../schedules/types.ts';
import { TARGET, type Target, wholeInput } from './target.ts';
import type { CallOptions, MapOptions, TaskRef } from './types.ts';

/** Lets a loader see each task that a module defines, whether or not it is exported. */
export const definitionWatch: { seen?: (task: object) => void } = perThread('definitionWatch', () => ({}));

/** What users hold of a task, a workflow or a reference. */
export function taskFor(target: Target): object {
  const { name, definition } = target;
  const self: object = {
    [TARGET]: target,
    name,
    delay: async (input: unknown, options?: CallOptions) => theOpenApp(name).delay(self as TaskRef, input, options),
    map: async (inputs: Iterable<unknown>, options?: MapOptions) =>
      theOpenApp(name).map(self as TaskRef, inputs, options),
    schedule: async (input: unknown, when: ScheduleOptions) => theOpenApp(name).schedule(self as TaskRef, input, when),
    partial: (fixed: unknown) =>
      taskFor({ ...target, bound: { ...target.bound, ...anObject(fixed, `The fields to bind in "${name}"`) } }),
    ...(definition && {
      description: definition.description,
      tags: definition.tags ?? [],
      run: async (input: unknown, options: unknown) => runInPlace(definition, wholeInput(target, input), options),
    }),
    ...definition?.members,
  };
  if (definition) definitionWatch.seen?.(self);
  return Object.freeze(self);
}
