import type { Logger } from 'tidework';
import { type BrowserApp, createApp } from 'tidework/browser';
import { jobLogs } from './job-logs.ts';
import { type Line, type Program, STORE } from './messages.ts';
import type { RemoteSide } from './remote-side.ts';
import { type PlaygroundWorker, spawn } from './spawn.ts';

/** This tab's workers for one program. They have an app of their own, since the cache goes by an app's `version`. */
export class Deployment {
  readonly program: Program;
  remote: RemoteSide | undefined;
  readonly #workers = new Set<PlaygroundWorker>();
  #app: BrowserApp | undefined;

  constructor(program: Program) {
    this.program = program;
  }

  async start(print: (line: Line) => void): Promise<void> {
    const { version, code, serverTasks } = this.program;
    const log = (message: string, detail?: unknown): void =>
      print({ level: 'warn', text: `${message} ${Object(detail).message ?? ''}` });
    const logger: Logger = { warn: log, error: log };
    if (serverTasks.length > 0)
      this.remote = await (await import('./remote-side.ts')).RemoteSide.open(this.program, print);
    const plugins = [jobLogs(print), ...(this.remote ? [this.remote.outbox] : [])];
    this.#app = await createApp({ store: `indexeddb:${STORE}`, backgroundSync: false, version, logger, plugins });
    this.remote?.hurry(this.#app);
    const spawnOne = (): Worker => {
      const worker = spawn(
        { role: 'tasks', version, code },
        (message) => 'line' in message && print(message.line),
        () => this.#workers.delete(worker),
      );
      this.#workers.add(worker);
      return worker;
    };
    await this.#app.work({ spawn: spawnOne, threads: 2, concurrency: 8 });
  }

  /** Gives the number of Web Workers. */
  kill(): number {
    for (const worker of this.#workers) worker.kill();
    return this.#workers.size;
  }

  async stop(): Promise<void> {
    await this.#app?.close({ grace: 0 });
    await this.remote?.close();
  }
}
