import type { Command } from 'commander';
import { UsageError } from '../../core/base/errors.ts';
import { discover, placeOf } from '../discovery/discover.ts';
import { changeLines, changesSince, MANIFEST, readManifest, writeManifest } from '../discovery/manifest.ts';
import { log } from '../output/log.ts';
import { paint } from '../output/print.ts';
import { escaped } from '../output/text.ts';
import { collect, command, inSession, type Session } from '../session/session.ts';

const STYLES = { '+': 'green', '~': 'yellow', '-': 'red' } as const;

export function discoverCommand(): Command {
  return command('discover', 'Find tasks and workflows without running any code')
    .option('--include <pattern>', 'only these files, as in .gitignore', collect)
    .option('--exclude <pattern>', 'not these files', collect)
    .action(inSession(discoverAndSave));
}

function discoverAndSave(session: Session): void {
  const { config } = session;
  const { tasks, warnings, errors, fileCount } = discover(config.root, config);
  if (!session.json || errors.length > 0) for (const warning of warnings) log.warn(warning);
  if (errors.length > 0) throw new UsageError(errors.join('\n'));
  const changes = changesSince(readManifest(config.root), tasks);
  writeManifest(config.root, config, tasks);
  session.show({ tasks, ...changes, warnings }, () => {
    const lines = changeLines(changes).map(
      ([sign, task]) =>
        `${paint(STYLES[sign], sign)} ${escaped(task.name ?? `(${task.export})`)} ${paint('dim', escaped(`${task.form} ${placeOf(task)}`))}`,
    );
    const outcome = lines.length > 0 ? `Wrote ${MANIFEST}.` : 'Nothing changed.';
    const summary = `Found ${tasks.length} in ${fileCount} ${fileCount === 1 ? 'file' : 'files'}. ${outcome}`;
    return [...lines, summary].join('\n');
  });
}
