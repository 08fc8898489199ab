import { callSite } from '../base/call-sites/call-site.ts';
import { pack } from '../base/codec/message-pack.ts';
import { anObject } from '../base/options/check-options.ts';
import { defaultLimits } from '../base/options/limits.ts';
import type { CallOptions, MapOptions } from '../contracts/job-options.ts';
import type { ScheduleOptions } from '../contracts/schedule.ts';
import type { TaskRef } from '../contracts/task.ts';
import type { JobRequest } from '../model/job-request.ts';
import type { Definition } from '../model/tasks/definition.ts';
import { prepareOne } from '../model/tasks/prepare-request.ts';
import { TARGET, type Target, targetIn, wholeInput } from '../model/tasks/target.ts';
import { announce, latestDefinitions } from './definition-events.ts';
import { theOpenApp } from './open-apps.ts';
import { runInPlace } from './run-in-place.ts';

/** Makes the task object for a definition that has just been made from the arguments `given`. */
export function newTask(definition: Definition, ...given: unknown[]): never {
  const { name, spec, onFailure, onSuccess } = definition;
  if (onFailure ?? onSuccess)
    Object.assign(spec, { followUps: { onFailure: requestOf(onFailure), onSuccess: requestOf(onSuccess) } });
  definition.site = { ...callSite(), given };
  latestDefinitions.set(name, definition);
  announce(definition);
  return taskFor({ name, definition }) as never;
}

/** A worker starts a follow-up without having its task, so it needs the task's queue and the like as plain data. */
function requestOf(task: unknown): Uint8Array | undefined {
  const target = targetIn(task);
  if (!target) return undefined;
  const requests = prepareOne({ target, options: {}, limits: defaultLimits, schema: undefined }, undefined);
  return pack({ ...(requests as JobRequest[])[0], id: '' });
}

/** Makes the object that users hold of a task, a workflow or a reference. */
export function taskFor(target: Target): object {
  const { name, definition } = target;
  const self: object = {
    [TARGET]: target,
    name,
    delay: async (input: unknown, options?: CallOptions) =>
      theOpenApp(name, definition).delay(self as TaskRef, input, options),
    map: async (inputs: Iterable<unknown>, options?: MapOptions) =>
      theOpenApp(name, definition).map(self as TaskRef, inputs, options),
    schedule: async (input: unknown, when: ScheduleOptions) =>
      theOpenApp(name, definition).schedule(self as TaskRef, input, when),
    partial: (fixed: unknown) =>
      taskFor({ ...target, bound: { ...target.bound, ...anObject(fixed, `The fields to bind in "${name}"`) } }),
    ...(definition && {
      description: definition.description,
      tags: definition.tags ?? [],
      run: async (input: unknown, options: unknown) => runInPlace(definition, wholeInput(target, input), options),
    }),
    ...definition?.members,
  };
  return Object.freeze(self);
}
