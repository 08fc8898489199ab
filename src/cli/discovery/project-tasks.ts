import { join } from 'node:path';
import type { Config } from '../../adapters/node/config/config.ts';
import { messageOf, UsageError } from '../../core/errors.ts';
import type { Log } from '../output/log.ts';
import { discover } from './discover.ts';
import { changeLines, changesSince, MANIFEST, readManifest, writeManifest } from './manifest.ts';

/** The files that hold the project's tasks. They are looked for afresh, so a stale manifest misleads no worker. */
export function projectTaskFiles(config: Config, log: Log): string[] {
  if (config.tasks.length > 0) return config.taskFiles();
  const manifest = readManifest(config.root);
  const patterns = config.include.length + config.exclude.length > 0 ? config : (manifest ?? config);
  const { tasks, warnings, errors } = discover(config.root, patterns);
  for (const warning of warnings) log.warn(warning);
  if (errors.length > 0) throw new UsageError(errors.join('\n'));

  const changes = changeLines(changesSince(manifest, tasks)).map(
    ([sign, task]) => `${sign}${task.name ?? task.export}`,
  );
  if (manifest && changes.length > 0) {
    log.warn(`${MANIFEST} is stale (${changes.join(', ')}), so the tasks that are there now are used.`);
    try {
      writeManifest(config.root, patterns, tasks);
    } catch (error) {
      log.warn(`It cannot be updated: ${messageOf(error)}`);
    }
  }
  return [...new Set(tasks.map(({ file }) => join(config.root, file)))];
}

export function noTasks({ root }: Config): UsageError {
  return new UsageError(`No exported task was found under ${root}. Name a task file, or run: tidework init`);
}
