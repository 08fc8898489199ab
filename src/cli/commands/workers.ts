import type { Command } from 'commander';
import { stateOf } from '../../core/app/app-state.ts';
import { describeWorkers, type WorkerDetails } from '../../core/queue/describe-workers.ts';
import { table } from '../output/print.ts';
import { command, inSession, type Session } from '../session/session.ts';

const NAMES_SHOWN = 5;

export function workersCommand(): Command {
  return command('workers', 'List the live workers, and what each takes').action(inSession(list));
}

async function list(session: Session): Promise<void> {
  const server = await session.transport();
  const workers = await (server
    ? server.request<WorkerDetails[]>('GET', '/workers', { query: { details: true } })
    : stateOf(await session.existingApp()).client.query(describeWorkers));
  const rows = workers.map(({ id, running, tasks, queues }) => ({
    id,
    running,
    queues: tasks && (queues ? someOf(queues) : 'all'),
    tasks: tasks && someOf(tasks),
  }));
  session.show(workers, () => (rows.length > 0 ? table(rows) : 'No worker is running.'));
}

function someOf(names: readonly string[]): string {
  const more = names.length - NAMES_SHOWN;
  return names.slice(0, NAMES_SHOWN).join(', ') + (more > 0 ? ` and ${more} more` : '');
}
