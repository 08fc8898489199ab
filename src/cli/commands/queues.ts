import type { Command } from 'commander';
import { table } from '../output/print.ts';
import { escaped, span } from '../output/text.ts';
import { command, inSession, orList, type Session } from '../session.ts';

export function queuesCommand(): Command {
  const setPaused = (verb: 'pause' | 'resume', description: string): Command =>
    command(verb, description)
      .argument('[queue]', 'its name', 'default')
      .action(
        inSession(async (session, name: string) => {
          await (await session.backend()).queues[verb](name);
          session.show({ name, paused: verb === 'pause' }, () => escaped(`The queue "${name}" is ${verb}d.`));
        }),
      );
  return command('queues', 'List, pause, resume or clear queues')
    .addCommand(command('list', 'List queues with their counts').action(inSession(list)))
    .addCommand(setPaused('pause', 'Let no worker claim from a queue'))
    .addCommand(setPaused('resume', 'Let workers claim from it again'))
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

async function clear(session: Session, name: string): Promise<void> {
  const cancelled = await (await session.backend()).queues.clear(name);
  session.show({ name, cancelled }, () => escaped(`Cancelled ${cancelled} in the queue "${name}".`));
}
