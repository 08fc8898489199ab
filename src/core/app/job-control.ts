// Connects the calls that change and delete jobs to an app. A page loads it when it first makes one.

import { changeBatch } from '../features/control/bulk.ts';
import { checkChanges, inBatches, type Verb } from '../features/control/calls.ts';
import type { Control } from '../features/control/delete.ts';
import { updateJob } from '../features/control/update.ts';
import { followUpOf, mustStopGroup } from '../model/job-rules.ts';
import { latestDefinitions } from '../tasks/definition-events.ts';
import type { AppState } from './app-state.ts';
import { hasOutput, isPartOfRun, workerDependencies } from './attach-features.ts';
import type { Features } from './features.ts';

export function controlOf(app: AppState, code: Features): Control {
  return {
    client: app.client,
    features: workerDependencies(app, code).features,
    load: (jobs) =>
      Promise.all([
        jobs.some(isPartOfRun) && code.workflows.load(),
        jobs.some(hasOutput) && code.output.load(),
        jobs.some(mustStopGroup) && code.groups.load(),
        jobs.some(followUpOf) && code.followUps.load(),
      ]),
  };
}

export function changeAll(
  app: AppState,
  code: Features,
  verb: Verb,
  filter: unknown,
  options: unknown,
): Promise<number> {
  const control = controlOf(app, code);
  return inBatches(verb, filter, options, (request) => changeBatch(control, verb, request));
}

export async function update(
  app: AppState,
  id: string,
  given: unknown,
  input: Promise<Uint8Array> | undefined,
): Promise<boolean> {
  const changes = { ...checkChanges(given), input: await input };
  return updateJob(
    app.database,
    id,
    changes,
    ({ task }) => (app.registry.get(task) ?? latestDefinitions.get(task))?.input,
  );
}
