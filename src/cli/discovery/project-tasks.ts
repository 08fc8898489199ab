import { join } from 'node:path';
import type { Config } from '../../adapters/node/config/config.ts';
import { messageOf, UsageError } from '../../core/base/errors.ts';
import type { Log } from '../output/log.ts';
import { discover } from './discover.ts';
import { changeLines, changesSince, MANIFEST, readManifest, writeManifest } from './manifest.ts';

/**
 * The files that hold the project's tasks. They are looked for afresh, so a stale manifest misleads no worker.
 * It throws if one of the files `inUse` no longer parses, since going on without it would drop its tasks.
 */
export function projectTaskFiles(config: Config, log: Log, inUse: readonly string[] = []): string[] {
  if (config.tasks.length > 0) return config.taskFiles();
  const manifest = readManifest(config.root);
  const patterns = config.include.length + config.exclude.length > 0 ? config : (manifest ?? config);
  const { tasks, warnings, errors, broken } = discover(config.root, patterns);
  for (const warning of warnings) log.warn(warning);
  if (errors.length > 0) throw new UsageError(errors.join('\n'));
  const lost = broken.find((file) => inUse.includes(join(config.root, file)));
  if (lost) throw new UsageError(`${lost} can no longer be read as code. Mend or remove it.`);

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
