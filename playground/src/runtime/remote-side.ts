import type { Subscription } from 'rxjs';
import type { App } from 'tidework';
import { createApp } from 'tidework/browser';
import { connect, type ForwardPlugin, forward } from 'tidework/client';
import { fetchThrough, linkMode } from './link.ts';
import { type Line, type Program, SERVER_STORE, SERVER_URL, SUBJECT } from './messages.ts';
import { spawn } from './spawn.ts';

/** For a program that exports `server`: the Web Worker that serves those tasks, and the device's outbox for them. */
export class RemoteSide {
  /** Only for showing the server's jobs. The outbox knows of them through the link alone. */
  readonly server: App<never>;
  readonly outbox: ForwardPlugin;
  readonly tasks: readonly string[];
  readonly #subscriptions: Subscription[] = [];
  readonly #worker: Worker;

  private constructor(server: App<never>, program: Program, print: (line: Line) => void) {
    const { version, code, serverTasks: tasks, fallback } = program;
    this.server = server;
    this.tasks = tasks;
    this.#worker = spawn({ role: 'server', version, code }, (message) => 'line' in message && print(message.line));
    const to = connect({ url: SERVER_URL, fetch: fetchThrough(this.#worker) });
    this.outbox = forward({ to, tasks, fallback, subject: SUBJECT });
  }

  static async open(program: Program, print: (line: Line) => void): Promise<RemoteSide> {
    return new RemoteSide(
      await createApp({ store: `indexeddb:${SERVER_STORE}`, backgroundSync: false }),
      program,
      print,
    );
  }

  /** The outbox would find new jobs and a mended link by itself, after a pause that a visitor would take for a fault. */
  hurry(device: App<never>): void {
    const flush = (): void => void this.outbox.flush().catch(() => {});
    this.#subscriptions.push(
      device.events$.subscribe(({ type }) => type === 'enqueued' && flush()),
      linkMode.value$.subscribe(flush),
    );
  }

  async close(): Promise<void> {
    for (const subscription of this.#subscriptions) subscription.unsubscribe();
    this.#worker.terminate();
    await this.server.close();
  }
}
