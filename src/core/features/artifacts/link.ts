import { perThread } from '../../base/per-thread.ts';
import type { ArtifactStore } from './artifact-store.ts';

export type ArtifactMethod = Exclude<keyof ArtifactStore, 'blobs' | 'collectIfDue'>;

/** Calls a vault, which may be in another thread. */
export type ArtifactLink = <Method extends ArtifactMethod>(
  method: Method,
  ...given: Parameters<ArtifactStore[Method]>
) => ReturnType<ArtifactStore[Method]>;

export function linkTo(vault: ArtifactStore): ArtifactLink {
  return (method, ...given) => Reflect.apply(vault[method], vault, given);
}

/** In a worker's thread, the link to its app's vault. */
export const threadArtifacts: { link?: ArtifactLink } = perThread('threadVault', () => ({}));
