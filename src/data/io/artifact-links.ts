// Finds the artifact store that a call means.

import { stateOf } from '../../core/app/app-state.ts';
import { UsageError } from '../../core/base/errors.ts';
import { refuse } from '../../core/base/options/check-options.ts';
import type { App } from '../../core/contracts/app.ts';
import type { JobContext } from '../../core/contracts/task.ts';
import { artifactStoreOf } from '../../core/features/artifacts/artifact-store.ts';
import { type ArtifactLink, linkTo, threadArtifacts } from '../../core/features/artifacts/link.ts';
import { openApps, PRODUCER, shareJobs } from '../../core/tasks/open-apps.ts';
import { attemptOf } from '../../core/worker/attempts/context.ts';

/** An app, or a handler's `ctx`. */
export type Owner = App<never> | JobContext;

export const isApp = (owner: unknown): owner is App<never> => PRODUCER in Object(owner);

/** Links to the artifact store of this thread's worker, or else to those of the apps that are open here. */
export function nearbyLinks(): ArtifactLink[] {
  if (threadArtifacts.link) return [threadArtifacts.link];
  const apps = Array.from(openApps, stateOf);
  const newestOfEach = apps.filter((app) => app === apps.findLast((other) => shareJobs(app.database, other.database)));
  return newestOfEach.map((app) => linkTo(artifactStoreOf(app.storage)));
}

/** Gives undefined if there is no app at all. */
export function artifactLinkFor(owner: Owner | undefined): ArtifactLink | undefined {
  if (isApp(owner)) return linkTo(artifactStoreOf(stateOf(owner).storage));
  const attempt = owner === undefined ? undefined : attemptOf(Object(owner));
  if (owner !== undefined && !attempt) refuse('The owner of data', "an app or a task's ctx", owner);
  const storage = attempt?.[1].storage;
  const [link, another] = storage ? [linkTo(artifactStoreOf(storage))] : nearbyLinks();
  if (another)
    throw new UsageError(
      'Several apps are open. Say which keeps the data, with { store: app } or, in a handler, { store: ctx }.',
    );
  return link;
}
