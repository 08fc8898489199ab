import { stateOf } from '../../../src/core/app/app-state.ts';
import { producerOf } from '../../../src/core/app/producer.ts';
import type { App } from '../../../src/core/contracts/app.ts';
import { CodeRunner, type ExecutorMaker } from '../../../src/core/features/registered-code/code-runner.ts';
import { CODE, type CodeVersion, listVersions } from '../../../src/core/features/registered-code/versions.ts';
import type { TaskDescription } from '../../../src/core/model/tasks/describe-target.ts';
import type { Spawn } from '../../../src/core/worker/executors/thread.ts';
import { ThreadPool } from '../../../src/core/worker/executors/thread-pool.ts';
import type { Line } from './messages.ts';
import { spawn } from './spawn.ts';

const THREADS = 2;
const SETTINGS = { concurrency: 8, queues: undefined, lease: 30_000 };

/** This tab's Web Workers. Each version of the visitor's code has its own, as registered code does on a server. */
export class WorkerPool {
  readonly #app: App<never>;
  readonly #print: (line: Line) => void;
  readonly #kills = new Set<() => void>();
  #versions: readonly CodeVersion[] = [];

  constructor(app: App<never>, print: (line: Line) => void) {
    this.#app = app;
    this.#print = print;
  }

  async start(): Promise<void> {
    const { database, logger, workers } = stateOf(this.#app);
    const { workerFor } = await producerOf(this.#app).operations();
    await this.tasks();
    await workers.start(new CodeRunner({ database, logger, workerFor }, SETTINGS, this.#executorFor));
    // The jobs of a schedule, or of the dashboard's form, get the latest version that has their task.
    database.routers.add(({ task }) => {
      const latest = this.#versions.find(({ tasks }) => tasks.some(({ name }) => name === task));
      return latest && { via: CODE + latest.version };
    });
    database.watch((change) => change === 'code' && this.tasks().catch(() => {}));
    await this.#app.scheduler();
  }

  /** The tasks of every version that has been run, the latest first. */
  async tasks(): Promise<TaskDescription[]> {
    this.#versions = await stateOf(this.#app).client.query(listVersions);
    return this.#versions
      .flatMap(({ tasks }) => tasks.toReversed())
      .filter(({ name }, at, all) => all.findIndex((one) => one.name === name) === at);
  }

  /** Ends the Web Workers abruptly, as a crash would, and gives their number. */
  kill(): number {
    const kills = [...this.#kills];
    for (const kill of kills) kill();
    return kills.length;
  }

  readonly #executorFor: ExecutorMaker = ({ version }, source) => {
    const code = new TextDecoder().decode(source);
    const spawnThread: Spawn = (onEnd, onLoadError) => {
      const { worker, end } = spawn(
        { role: 'tasks', version, code },
        (message) => message.kind === 'line' && this.#print(message.line),
      );
      const terminate = (): void => {
        this.#kills.delete(kill);
        end();
      };
      const kill = (): void => {
        terminate();
        onEnd('it was killed');
      };
      this.#kills.add(kill);
      worker.addEventListener('error', ({ message }) => onLoadError(message ?? 'its script could not be loaded'));
      return { endpoint: worker, terminate };
    };
    const pool = new ThreadPool(spawnThread, THREADS, THREADS);
    // The cache goes by the version of the code, not that of the page.
    const start = pool.start.bind(pool);
    return Object.assign(pool, { start: (host: Parameters<typeof start>[0]) => start({ ...host, version }) });
  };
}
