// Evaluates the visitor's code, and finds its tasks.
import type { AnyTask } from 'tidework';
import * as tidework from 'tidework';
import * as browser from 'tidework/browser';
import type { ForwardOptions } from 'tidework/client';
import { MODULE_NAMES } from '../language/settings.js';
import { SOURCE_NAME, STORE, type StartMessage } from './messages.ts';

const LAZY_MODULES: Record<string, () => Promise<object>> = {
  'tidework/client': () => import('tidework/client'),
  'tidework/data': () => import('tidework/data'),
  'tidework/server': () => import('tidework/server'),
  'tidework/testing': () => import('tidework/testing'),
  zod: () => import('zod'),
};

const { task, batchTask, eager, workflow, dynamic, launchPlan, agent, httpAgent, sensor } = tidework;
const DEFINERS = { task, batchTask, eager, workflow, dynamic, launchPlan, agent, httpAgent, sensor };

export interface Loaded {
  readonly tasks: AnyTask[];
  /** It is a whole program, as the manual's examples are, and needs no workers of the page. */
  readonly opensOwnApp: boolean;
  readonly exports: { main?: unknown; server?: AnyTask[]; fallback?: ForwardOptions['fallback'] };
}

export function openApp(version: string, options?: browser.BrowserAppOptions): Promise<browser.BrowserApp> {
  return browser.createApp({ store: `indexeddb:${STORE}`, backgroundSync: false, version, ...options });
}

const isTask = (value: unknown): value is AnyTask => typeof Object(value).delay === 'function';

export async function load({ code, version }: StartMessage): Promise<Loaded> {
  const tasks = new Map<string, AnyTask>();
  const opensOwnApp = /\.create(Test)?App\b/.test(code);
  let isLoaded = false;

  /** A real task file exports its tasks. Here a visitor need not. */
  const noting =
    (define: (...given: never[]) => AnyTask) =>
    (...given: never[]): AnyTask => {
      const task = define(...given);
      if (isLoaded && !opensOwnApp && !tasks.has(task.name))
        throw new Error(`Define "${task.name}" at the top level, where the workers can find it.`);
      tasks.set(task.name, task);
      return task;
    };
  const definers = Object.fromEntries(
    Object.entries(DEFINERS).map(([name, define]) => [name, noting(define as never)]),
  );
  // The default store is the page's, so that the dashboard shows the jobs.
  const createApp = (options?: browser.BrowserAppOptions): Promise<browser.BrowserApp> => openApp(version, options);
  const modules = new Map<string, object>([
    ['tidework', { ...tidework, ...definers, createApp }],
    ['tidework/browser', { ...browser, createApp }],
  ]);
  for (const [name, importIt] of Object.entries(LAZY_MODULES))
    if (code.includes(name)) modules.set(name, await importIt());

  // The wrapper shares the code's first line, so that stacks have the visitor's own line numbers.
  const text = `export default async function (require, exports) { ${code}\n}\n//# sourceURL=${SOURCE_NAME}`;
  const url = URL.createObjectURL(new Blob([text], { type: 'text/javascript' }));
  const { default: evaluate } = await import(/* @vite-ignore */ url);
  const exports = {};
  await evaluate((name: string) => {
    if (modules.has(name)) return { ...modules.get(name), __esModule: true };
    throw new Error(`Cannot import "${name}". The playground has ${MODULE_NAMES.join(', ')}.`);
  }, exports);
  isLoaded = true;
  for (const task of Object.values(exports).filter(isTask)) tasks.set(task.name, task);
  return { tasks: [...tasks.values()], opensOwnApp, exports };
}
