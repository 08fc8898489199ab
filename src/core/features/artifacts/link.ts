import { perThread } from '../../base/per-thread.ts';
import type { AttemptRequest } from '../../queue/attempt-requests.ts';
import type { ArtifactStore } from './artifact-store.ts';

type ArtifactMethod = Exclude<keyof ArtifactStore, 'blobs' | 'collectIfDue'>;

/** Calls an artifact store, which may be in another thread. */
export type ArtifactLink = <Method extends ArtifactMethod>(
  method: Method,
  ...given: Parameters<ArtifactStore[Method]>
) => ReturnType<ArtifactStore[Method]>;

/** Such a call, as a thread sends it to its worker. */
export interface ArtifactRequest extends AttemptRequest {
  readonly kind: 'artifacts';
  readonly method: ArtifactMethod;
  readonly given: unknown[];
}

export function linkTo(store: ArtifactStore): ArtifactLink {
  return (method, ...given) => Reflect.apply(store[method], store, given);
}

/** In a thread that runs handlers, the link to its app's artifact store. */
export const threadArtifacts: { link?: ArtifactLink } = perThread('threadVault', () => ({}));
