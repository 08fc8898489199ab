import { type AnyTask, describeTask, type Plugin } from 'tidework';
import { load, openApp } from './load.ts';
import { SERVER_URL, type StartMessage, type WorkerMessage } from './messages.ts';

const namesOf = (tasks: readonly (AnyTask | string)[] = []): string[] =>
  tasks.map((task) => (typeof task === 'string' ? task : task.name));

/** Nobody is signed in here, so this only marks the jobs. The page's outbox, which has the link, sends them. */
async function outboxFor(tasks: readonly string[]): Promise<Plugin[]> {
  if (tasks.length === 0) return [];
  const { connect, forward } = await import('tidework/client');
  return [forward({ to: connect({ url: SERVER_URL }), tasks, subject: () => null })];
}

export async function runScript(start: StartMessage, tell: (message: WorkerMessage) => void): Promise<void> {
  const { tasks, opensOwnApp, exports } = await load(start);
  const { main, server } = exports;
  if (opensOwnApp) return void (typeof main === 'function' && (await main()));

  const { version, code } = start;
  const [described, serverTasks] = [tasks.map(describeTask), namesOf(server)];
  const fallback = exports.fallback && { ...exports.fallback, tasks: namesOf(exports.fallback.tasks) };
  tell({ kind: 'loaded', program: { version, code, tasks: described, serverTasks, fallback } });
  if (typeof main !== 'function') return;

  const app = await openApp(version, { plugins: await outboxFor(serverTasks) });
  if (tasks.length > 0) app.register(tasks);
  const watching = app.events$.subscribe(({ type, id, task }) => {
    const kind = type === 'enqueued' && described.find(({ name }) => name === task)?.kind;
    if (!kind) return;
    watching.unsubscribe();
    tell({ kind: 'started', id, isWorkflow: kind === 'workflow' });
  });
  await main(app);
  await app.close();
}
