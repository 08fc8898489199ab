// Where the visitor's code runs. It never runs in the page, so nothing that it does can freeze that.
import * as zod from 'zod';
import { createApp } from '../../../src/adapters/browser/create-app.ts';
import { serveTasks } from '../../../src/adapters/browser/worker.ts';
import { stateOf } from '../../../src/core/app/app-state.ts';
import { CODE, saveVersion } from '../../../src/core/features/registered-code/versions.ts';
import * as tidework from '../../../src/core/index.ts';
import { definitionListeners } from '../../../src/core/tasks/definition-events.ts';
import { taskFor } from '../../../src/core/tasks/task-object.ts';
import * as data from '../../../src/data/index.ts';
import { faultOf, SOURCE_NAME, STORE, type StartMessage, type WorkerMessage } from './messages.ts';
import { divertConsole } from './worker-console.ts';

const MODULES = new Map<string, unknown>([
  ['tidework', tidework],
  ['tidework/data', data],
  ['zod', zod],
]);

interface Module {
  readonly tasks: tidework.AnyTask[];
  readonly main: unknown;
}

async function load(code: string): Promise<Module> {
  // The wrapper shares the code's first line, so that stacks have the visitor's own line numbers.
  const text = `export default async function (require, exports) { ${code}\n}\n//# sourceURL=${SOURCE_NAME}`;
  const url = URL.createObjectURL(new Blob([text], { type: 'text/javascript' }));
  const { default: evaluate } = await import(/* @vite-ignore */ url);
  const tasks = new Map<string, tidework.AnyTask>();
  const exports: { main?: unknown } = {};
  let loaded = false;
  definitionListeners.add((definition, caller) => {
    const { name } = definition;
    if (caller || tasks.has(name)) return;
    if (loaded) throw new Error(`Define "${name}" at the top level, where the workers can find it.`);
    tasks.set(name, taskFor({ name, definition }) as tidework.AnyTask);
  });
  await evaluate((name: string) => {
    if (MODULES.has(name)) return { ...Object(MODULES.get(name)), __esModule: true };
    throw new Error(`Cannot import "${name}". The playground has ${[...MODULES.keys()].join(', ')}.`);
  }, exports);
  loaded = true;
  return { tasks: [...tasks.values()], main: exports.main };
}

async function runScript({ version, code }: StartMessage, tell: (message: WorkerMessage) => void): Promise<void> {
  const { tasks, main } = await load(code);
  const described = tasks.map(tidework.describeTask);
  const app = await createApp({ store: `indexeddb:${STORE}`, backgroundSync: false });
  const { database } = stateOf(app);
  if (tasks.length > 0) {
    app.register(tasks);
    await database.transact((tx) =>
      saveVersion(tx, { version, name: undefined, language: 'js', tasks: described }, code),
    );
  }
  const own = new Set<string>();
  database.routers.add(({ id, task }) =>
    own.add(id) && described.some(({ name }) => name === task) ? { via: CODE + version } : undefined,
  );
  const watching = app.events$.subscribe(({ id, task }) => {
    if (!own.has(id)) return;
    watching.unsubscribe();
    tell({ kind: 'started', id, isWorkflow: described.some(({ name, kind }) => name === task && kind === 'workflow') });
  });
  if (typeof main === 'function') await main(app);
  else console.warn('The code exports no main(), so it started no job. Start one from the dashboard.');
  await app.close();
}

addEventListener(
  'message',
  ({ data: start, ports: [port] }: MessageEvent<StartMessage>) => {
    const tell = (message: WorkerMessage): void => port?.postMessage(message);
    const report = (error: unknown): void => tell({ kind: 'line', line: faultOf(error, start.version) });
    divertConsole((line) => tell({ kind: 'line', line }));
    addEventListener('error', (event) => {
      event.preventDefault();
      report(event.error ?? event.message);
    });
    addEventListener('unhandledrejection', (event) => {
      event.preventDefault();
      report(event.reason);
    });
    if (start.role === 'tasks') return void load(start.code).then(({ tasks }) => serveTasks(tasks));
    runScript(start, tell).then(
      () => tell({ kind: 'ended' }),
      (error) => tell({ kind: 'ended', fault: faultOf(error, start.version) }),
    );
  },
  { once: true },
);
