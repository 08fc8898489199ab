import { chmodSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { copyFolderStore } from '../../adapters/node/files/backup.ts';
import { syncFolder } from '../../adapters/node/files/folder.ts';
import { fileIn, folderIn } from '../../adapters/node/store-urls.ts';
import { copyDatabase } from '../../adapters/sqlite/backup.ts';
import { UsageError } from '../../core/base/errors.ts';
import { escaped } from '../output/text.ts';
import { missingStore } from '../session/missing-store.ts';
import { command, inSession, type Session } from '../session/session.ts';
import { didYouMean } from '../session/suggestions.ts';

export function backupCommand(): Command {
  return command('backup', 'Copy a SQLite or file store as it is at one moment, while it is in use')
    .argument('<path>', 'a new file for SQLite, or a new folder')
    .action(inSession(backUp));
}

async function backUp(session: Session, path: string): Promise<void> {
  if (session.isFlag('remote')) throw new UsageError('backup needs --store, and not --remote.');
  const options = await session.config.appOptions();
  const url = String(options.store).trim();
  const [, name = '', rest = ''] = /^(\w+):(.*)$/s.exec(url) ?? [];
  const scheme = name.toLowerCase();
  if (scheme !== 'file' && (scheme !== 'sqlite' || fileIn(rest, url).path === ':memory:'))
    throw new UsageError(
      `backup copies a SQLite file or a file store.${/^postgres/.test(scheme) ? ' For PostgreSQL, use pg_dump.' : ''}`,
    );
  const missing = await missingStore(url);
  if (missing) throw new UsageError(`There is no store ${missing.place}.${didYouMean(missing.near)}`);
  const target = resolve(path);
  if (existsSync(target))
    throw new UsageError(
      `${path} exists. Name a new ${scheme === 'file' ? 'folder' : 'file'}, so that no backup is lost.`,
    );

  const source = (scheme === 'file' ? folderIn : fileIn)(rest, url).path;
  writeWhole(target, (draft) => {
    (scheme === 'file' ? copyFolderStore : copyDatabase)(source, draft);
    chmodSync(draft, statSync(source).mode & 0o777);
  });
  for (const setting of ['results', 'schedules', 'blobs'] as const)
    if (options[setting]) session.warn(`The setting "${setting}" keeps data elsewhere, which this copy lacks.`);
  session.show({ store: `${scheme}:${target}` }, () =>
    escaped(`Copied the store. To use the copy: --store ${scheme}:${path}`),
  );
}

/** A copy that was cut short must never pass for a backup. */
function writeWhole(target: string, write: (draft: string) => void): void {
  mkdirSync(dirname(target), { recursive: true });
  const folder = mkdtempSync(`${target}.partial-`);
  try {
    write(join(folder, basename(target)));
    renameSync(join(folder, basename(target)), target);
    syncFolder(dirname(target));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
