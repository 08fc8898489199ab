import type { Command } from 'commander';
import { table } from '../output/print.ts';
import { escaped, span } from '../output/text.ts';
import { missingStore } from '../session/missing-store.ts';
import { command, inSession, orList, type Session } from '../session/session.ts';
import { didYouMean, nearest, queueWarning } from '../session/suggestions.ts';

export function queuesCommand(): Command {
  const named = (verb: string, description: string): Command =>
    command(verb, description).argument('[queue]', 'its name', 'default');
  return command('queues', 'List, pause, resume or clear queues')
    .addCommand(command('list', 'List queues with their counts').action(inSession(list)))
    .addCommand(named('pause', 'Let no worker claim from a queue').action(inSession(pause)))
    .addCommand(named('resume', 'Let workers claim from it again').action(inSession(resume)))
    .addCommand(command('clear', 'Cancel the jobs that wait to start').argument('<queue>').action(inSession(clear)))
    .allowExcessArguments()
    .action(orList(list));
}

async function list(session: Session): Promise<void> {
  const queues = await (await session.backend()).queues.list();
  const rows = queues.map(({ name, paused, counts, longestWait }) => ({
    queue: paused ? `${name} (paused)` : name,
    ...counts,
    'longest wait': longestWait > 0 ? span(longestWait) : '',
  }));
  session.show(queues, () => (rows.length > 0 ? table(rows) : 'No queue has jobs.'));
}

/** A queue may be paused before its first job, so an unknown name is only a warning. */
async function pause(session: Session, name: string): Promise<void> {
  // The store may not exist yet either, if no worker has made it.
  const { store } = await session.config.appOptions();
  const missing = session.remote() ? undefined : await missingStore(String(store));
  if (missing) session.warn(`A new store is made ${missing.place}.${didYouMean(missing.near)}`);
  const backend = await (session.remote() ?? session.app());
  const warning = await queueWarning(backend, name);
  await backend.queues.pause(name);
  session.warn(warning && `${warning} To undo the pause, run: ${session.followUp('queues', 'resume', name)}`);
  session.show({ name, paused: true }, () => escaped(`The queue "${name}" is paused${warning ? ', and empty' : ''}.`));
}

async function resume(session: Session, name: string): Promise<void> {
  const { queues } = await session.backend();
  const paused = (await queues.list()).flatMap((queue) => (queue.paused ? queue.name : []));
  await queues.resume(name);
  const outcome = paused.includes(name) ? 'is resumed.' : `was not paused.${didYouMean(nearest(name, paused))}`;
  session.show({ name, paused: false }, () => escaped(`The queue "${name}" ${outcome}`));
}

async function clear(session: Session, name: string): Promise<void> {
  const backend = await session.backend();
  const cancelled = await backend.queues.clear(name);
  if (cancelled === 0) session.warn(await queueWarning(backend, name));
  session.show({ name, cancelled }, () => escaped(`Cancelled ${cancelled} in the queue "${name}".`));
}
