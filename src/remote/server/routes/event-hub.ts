import type { JobEvent } from '../../../core/contracts/job-event.ts';
import type { QueueClient } from '../../../core/queue/client.ts';

interface Listener {
  /** Gets undefined when anything may have changed. */
  onEvent(event: JobEvent | undefined): void;
  /** The app has closed. */
  end(): void;
}

/** Hands each event of an app to its subject's listeners and the admins', however many others there are. */
export class EventHub {
  readonly #client: QueueClient;
  readonly #listeners = new Map<string | undefined, Set<Listener>>();
  #watching: { unsubscribe(): void } | undefined;

  constructor(client: QueueClient) {
    this.#client = client;
  }

  listen(subject: string | undefined, listener: Listener): () => void {
    this.#client.assertOpen();
    const own = this.#listeners.get(subject) ?? new Set();
    this.#listeners.set(subject, own.add(listener));
    this.#watching ??= this.#client
      .stream(() => this.#client.database.watch((change) => typeof change !== 'string' && this.#emit(change)))
      .subscribe({
        complete: () => {
          for (const one of this.#everyone()) one.end();
        },
      });
    return () => {
      if (own.delete(listener) && own.size === 0) this.#listeners.delete(subject);
      if (this.#listeners.size > 0) return;
      this.#watching?.unsubscribe();
      this.#watching = undefined;
    };
  }

  #emit(event: JobEvent | undefined): void {
    const of = (subject: string | undefined): Iterable<Listener> => this.#listeners.get(subject) ?? [];
    for (const listener of event ? of(undefined) : this.#everyone()) listener.onEvent(event);
    if (event?.subject) for (const listener of of(event.subject)) listener.onEvent(event);
  }

  #everyone(): Listener[] {
    return [...this.#listeners.values()].flatMap((listeners) => [...listeners]);
  }
}
