import type { Command } from 'commander';
import { table } from '../output/print.ts';
import { json } from '../output/text.ts';
import { command, inSession, type Session } from '../session/session.ts';

export function configCommand(): Command {
  return command('config', 'Show each setting and where it came from').action(inSession(showConfig));
}

function showConfig(session: Session): void {
  const settings = session.config.explain();
  const byName = settings.map(({ name, value = null, source }) => [name, { value, source }]);
  const shown = (value: unknown): string => (typeof value === 'object' ? json(value) : String(value ?? ''));
  session.show(Object.fromEntries(byName), () =>
    table(settings.map(({ name, value, source }) => ({ setting: name, value: shown(value), source }))),
  );
}
