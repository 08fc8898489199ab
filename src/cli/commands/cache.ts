import type { Command } from 'commander';
import { aName } from '../../core/base/options/check-options.ts';
import { escaped } from '../output/text.ts';
import { command, inSession, type Session } from '../session/session.ts';

export function cacheCommand(): Command {
  const clearing = command('clear', 'Forget cached results').argument('[task]', 'only those of this task');
  return command('cache', 'Clear cached results').addCommand(clearing.action(inSession(clear)));
}

async function clear(session: Session, given: string | undefined): Promise<void> {
  // An empty name, as from a variable that is not set, must not mean every task.
  const task = given === undefined ? given : aName()(given, 'The task');
  const server = await session.transport();
  const cleared = server
    ? (await server.request<{ cleared: number }>('DELETE', '/cache', { query: { task } })).cleared
    : await (await session.existingApp()).cache.clear(task);
  const results = `${cleared} cached ${cleared === 1 ? 'result' : 'results'}`;
  session.show({ cleared }, () => escaped(`Cleared ${results}${task ? ` of "${task}"` : ''}.`));
}
