import type { Change, Notice } from '../../core/contracts/queue-store.ts';
import { Watchers } from '../../core/queue/stores/store-kit.ts';

/** Carries a store's notices to its own watchers and to those of other tabs. */
export class TabChannel {
  readonly #name: string;
  readonly #watchers = new Watchers();
  #channel: BroadcastChannel | undefined;

  constructor(database: string) {
    this.#name = `tidework:${database}`;
  }

  watch(listener: (change: Change) => void): () => void {
    return this.#watchers.add(listener);
  }

  listen(): void {
    // jsdom has no BroadcastChannel.
    if (this.#channel || !globalThis.BroadcastChannel) return;
    this.#channel = new BroadcastChannel(this.#name);
    this.#channel.onmessage = ({ data }) => this.#watchers.tell({ notices: data });
    this.wake();
  }

  /** A message to a page in the back-forward cache would evict it. */
  stopListening(): void {
    this.#channel?.close();
    this.#channel = undefined;
  }

  announce(notices: readonly Notice[]): void {
    if (notices.length > 0) this.#channel?.postMessage(notices);
    this.#watchers.tell({ notices });
  }

  /** Tells this tab's watchers that anything may have changed. */
  wake(): void {
    this.#watchers.tell({});
  }
}
