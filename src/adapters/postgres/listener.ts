import type { Client } from 'pg';
import { pauseAfter } from '../../core/base/time/clock.ts';
import { monotonicNow } from '../../core/base/time/real-time.ts';
import type { Connections } from './connections.ts';
import { disconnect } from './sockets.ts';
import { isDirect, query } from './statements.ts';

type ListeningClient = Client & { unref?(): void };

/** When the server has no room for the store's other connections, the listener gives up its own for this long. */
const PAUSE_WITHOUT_ROOM = 60_000;

/** A connection that waits for NOTIFY, where the way to the server allows it. It keeps no process alive. */
export class Listener {
  listening = false;
  readonly #connections: Connections;
  readonly #channel: string;
  readonly #onNotify: (payload?: string) => void;
  #client: ListeningClient | undefined;
  #retryAt = 0;
  #failures = 0;

  /** `onNotify` is also called when listening starts or ends. */
  constructor(connections: Connections, channel: string, onNotify: (payload?: string) => void) {
    this.#connections = connections;
    this.#channel = channel;
    this.#onNotify = onNotify;
    connections.onTrouble = (trouble) => {
      if (trouble === 'no room') this.#retryAt = Math.max(this.#retryAt, monotonicNow() + PAUSE_WITHOUT_ROOM);
      if (this.#client) this.#drop(this.#client);
    };
  }

  /** Starts to connect, unless it is connected, failed a moment ago, or has found a pooler in the way. */
  ensure(): void {
    if (this.#client || monotonicNow() < this.#retryAt) return;
    const client = this.#connections.newClient();
    this.#client = client;
    client.on('notification', ({ payload }) => this.#onNotify(payload)).on('end', () => this.#drop(client));
    this.#listen(client).catch(() => this.#drop(client));
  }

  stop(): void {
    const client = this.#client;
    this.#client = undefined;
    if (client) disconnect(client);
  }

  async #listen(client: ListeningClient): Promise<void> {
    await client.connect();
    // A pooler's server connections must not listen.
    if (await isDirect(client)) await query(client, `LISTEN ${this.#channel}`);
    else this.#retryAt = Infinity;
    if (this.#retryAt === Infinity || this.#client !== client) return this.#drop(client);
    client.unref?.();
    this.listening = true;
    this.#failures = 0;
    this.#onNotify();
  }

  #drop(client: Client): void {
    disconnect(client);
    if (this.#client !== client) return;
    this.#client = undefined;
    this.listening = false;
    this.#retryAt = Math.max(this.#retryAt, monotonicNow() + pauseAfter(++this.#failures));
    this.#onNotify();
  }
}
