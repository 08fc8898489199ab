import { perThread } from '../../base/per-thread.ts';
import type { Vault } from './artifact-store.ts';

export type VaultMethod = Exclude<keyof Vault, 'blobs' | 'collectIfDue'>;

/** Calls a vault, which may be in another thread. */
export type VaultLink = <Method extends VaultMethod>(
  method: Method,
  ...given: Parameters<Vault[Method]>
) => ReturnType<Vault[Method]>;

export function linkTo(vault: Vault): VaultLink {
  return (method, ...given) => Reflect.apply(vault[method], vault, given);
}

/** In a worker's thread, the link to its app's vault. */
export const threadVault: { link?: VaultLink } = perThread('threadVault', () => ({}));
