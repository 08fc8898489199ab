/** Where a plugin that sends jobs to a server names their tasks, so that a service worker can wait for them. */
export const OUTBOX: unique symbol = Symbol.for('tidework.outbox');

export interface OutboxPlugin {
  readonly [OUTBOX]: readonly string[];
  flush(): Promise<void>;
}
