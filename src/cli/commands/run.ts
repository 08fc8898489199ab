import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { hasCode, TideworkError, UsageError } from '../../core/base/errors.ts';
import { newId } from '../../core/base/ids.ts';
import { suggest } from '../../core/base/options/suggest.ts';
import type { App } from '../../core/contracts/app.ts';
import type { JobHandle } from '../../core/contracts/job.ts';
import type { AnyTask, TaskRef } from '../../core/contracts/task.ts';
import type { TaskDescription } from '../../core/model/tasks/describe-target.ts';
import { Shape } from '../../core/model/tasks/shape.ts';
import { describeTask } from '../../core/tasks/describe-task.ts';
import type { Remote } from '../../remote/client/api/types.ts';
import type { Transport } from '../../remote/client/http/transport.ts';
import type { CallerInfo } from '../../remote/protocol.ts';
import { fieldHelp } from '../input/field-help.ts';
import { inputFromWords, misplacedFlags } from '../input/fields.ts';
import { readInputFile } from '../input/input-file.ts';
import { follow } from '../output/follow.ts';
import { log } from '../output/log.ts';
import { print, printJson } from '../output/print.ts';
import { escaped } from '../output/text.ts';
import { workerLog } from '../output/worker-log.ts';
import { command, inSession, type Session } from '../session/session.ts';
import { firstSignal, INTERRUPTED } from '../session/signals.ts';
import { type LoadedTasks, loadTaskFile, taskNamed } from '../task-files/load.ts';
import { type BundleFlags, upload, withBundleFlags } from './register.ts';

interface Flags extends BundleFlags {
  readonly input?: string;
  readonly detach?: boolean;
  readonly refreshCache?: boolean;
}

/** A task to run, and the words that follow its name. */
interface Runnable {
  readonly description: TaskDescription;
  /** What comes before the name on the command line. */
  readonly place: string;
  readonly words: string[];
  start(input: unknown): Promise<JobHandle>;
}

const callOptions = ({ refreshCache }: Flags): { cache?: 'refresh' } => (refreshCache ? { cache: 'refresh' } : {});

export function runCommand(): Command {
  return withBundleFlags(command('run', 'Run a task or workflow, and print its result as JSON'))
    .argument('<file>', "the task file; leave it out to run a server's own task")
    .argument('[name]', 'the task; --help after it lists its fields')
    .argument('[fields...]', 'its input, as --field VALUE')
    .option('--input <file>', 'read the input from JSON or YAML, or with - from stdin')
    .option('--detach', "only enqueue, and print the job's id")
    .option('--refresh-cache', 'compute anew, and replace what is cached for it and all that it calls')
    .option('--threads <count>', 'how many threads run its jobs')
    .passThroughOptions()
    .action(inSession(run));
}

async function run(
  session: Session,
  first: string,
  second: string | undefined,
  rest: string[],
  flags: Flags,
): Promise<void> {
  const remote = await session.remote();
  const isFile = /\.[cm]?[jt]sx?$/.test(first) || statSync(first, { throwIfNoEntry: false })?.isFile();
  const { description, place, words, start } = await (remote && !isFile
    ? onServer(remote, first, second === undefined ? [] : [second, ...rest], flags)
    : inFile(session, first, second, rest, flags));
  if (words.includes('--help') || words[0] === '-h')
    return session.show(description, () => fieldHelp(place, description));
  const shape = new Shape(description.input);
  const fromFile = flags.input === undefined ? undefined : await readInputFile(flags.input, shape);
  const input = inputFromWords(words, shape, fromFile);
  for (const flag of misplacedFlags(words, shape))
    log.warn(`--${flag} is taken as a field of the input. The command's own flags go before FILE.`);

  const job = await start(input);
  if (flags.detach) return session.json ? printJson({ id: job.id }) : print(escaped(job.id));
  void firstSignal(() => job.cancel({ force: true })).then(async () => {
    process.exitCode = INTERRUPTED;
    log.info('Cancelling the job. Press Ctrl-C again to stop at once.');
    await job.cancel().catch((error) => log.error('It cannot be cancelled.', error));
  });
  await follow(await session.backend(), job);
  await job.result().then(printJson, (error) => {
    if (hasCode(error, 'JOB_CANCELLED') && process.exitCode === INTERRUPTED) return;
    if (!hasCode(error, 'JOB_FAILED')) throw error;
    const advice = `For the stack, run: ${session.followUp('inspect', job.id)}`;
    throw new TideworkError('JOB_FAILED', `"${description.name}" failed: ${rootMessage(error.cause)}\n${advice}`);
  });
}

async function inFile(
  session: Session,
  file: string,
  name: string | undefined,
  words: string[],
  flags: Flags,
): Promise<Runnable> {
  if (name === undefined)
    throw new UsageError("Give a task file and a task's name, or with --remote the name of a server's task.");
  const loaded = await loadTaskFile(file);
  const task = taskNamed(name, loaded, file);
  const remote = await session.remote();
  const start: Runnable['start'] = (input) =>
    remote ? startRemotely(remote, file, task, input, flags) : startLocally(session, file, task, input, flags, loaded);
  return { description: describeTask(task), place: file, words, start };
}

async function onServer(remote: Remote, name: string, words: string[], flags: Flags): Promise<Runnable> {
  const own = await remote.tasks();
  // Only an admin may list registered code.
  const tasks = own.some((task) => task.name === name)
    ? own
    : [...own, ...(await remote.versions().catch(() => [])).flatMap(({ tasks }) => tasks)];
  const description = tasks.find((task) => task.name === name);
  const names = [...new Set(tasks.map((task) => task.name))];
  if (!description) throw new UsageError(`The server has no task "${name}". ${suggest(name, names, 'Its tasks:')}`);
  return { description, place: '--remote URL', words, start: (input) => remote.delay(name, input, callOptions(flags)) };
}

/** Runs the file's own code where the server allows that, and otherwise the server's task of that name. */
async function startRemotely(
  remote: Remote,
  file: string,
  task: AnyTask,
  input: unknown,
  flags: Flags,
): Promise<JobHandle> {
  const { transportOf } = await import('../../remote/client/http/transport.ts');
  const { admin, runsRegistered } = await (transportOf(remote) as Transport).request<CallerInfo>('GET', '/caller');
  if (!admin || (!runsRegistered && (await remote.tasks()).some(({ name }) => name === task.name))) {
    log.info(`The server runs its own "${task.name}", not the code of ${file}.`);
    return remote.delay(task as TaskRef, input, callOptions(flags));
  }
  const { version } = await upload(remote, file, flags, true);
  if (!runsRegistered) log.warn('The job waits until a worker is started with --allow-registered.');
  return remote.delay(task as TaskRef, input, { version, ...callOptions(flags) });
}

async function startLocally(
  session: Session,
  file: string,
  task: AnyTask,
  input: unknown,
  flags: Flags,
  loaded: LoadedTasks,
): Promise<JobHandle> {
  const [{ config }, { detach }] = [session, flags];
  if (detach && /^(sqlite:\/*:)?memory:/i.test(config.store))
    throw new UsageError('A job in memory ends with this command. Leave out --detach, or use another store.');
  const app = await session.app({ transient: true, withUnexported: true });
  warnOfUnexported(app, loaded);
  const id = newId();
  const job = await app.delay(task as TaskRef, input, { id, ...callOptions(flags) });
  if (detach) return job;
  await app.plugins.add(workerLog(log, { outcomes: false, except: id }));
  const threads = config.threads ?? (describeTask(task).kind === 'workflow' ? undefined : 1);
  const options = { ...config.workOptions(), queues: undefined, scheduler: false };
  await app.work({ ...options, module: resolve(file), threads }).catch(async (error) => {
    // If the job were left queued, the next worker would run it unexpectedly.
    await job.cancel({ force: true });
    throw error;
  });
  return job;
}

/** Unexported tasks run under this command, but under a worker their jobs would wait for ever. */
function warnOfUnexported(app: App<never>, { exported, all }: LoadedTasks): void {
  const hidden = new Set(all.map(({ name }) => name));
  for (const { name } of exported.values()) hidden.delete(name);
  app.events$.subscribe(({ task }) => {
    if (hidden.delete(task))
      log.warn(`This file does not export "${task}". A worker runs only the tasks that its files export.`);
  });
}

/** A workflow fails with the failure of its call, which may be that of another. */
function rootMessage(error: Error): string {
  return hasCode(error, 'JOB_FAILED') && error.cause
    ? rootMessage(error.cause as Error)
    : `${error.name}: ${error.message}`;
}
