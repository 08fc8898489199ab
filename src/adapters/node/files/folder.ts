// A store's folder holds one log, tidework-GENERATION-RANDOM.log, and for a moment its draft successor, a .tmp.
import { closeSync, fsyncSync, openSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { randomText } from '../../../core/base/ids.ts';
import { unless } from './errors.ts';

const NAME = /^tidework-(\d+)-\w+\.(log|tmp)$/;
/** The first log has a fixed name, so processes that start together make the same file. */
export const FIRST_LOG = 'tidework-1-first.log';

function generationOf(name: string): number {
  return Number(NAME.exec(name)?.[1]);
}

export function latestLog(folder: string): string | undefined {
  const logs = readdirSync(folder).filter((name) => NAME.test(name) && name.endsWith('.log'));
  return logs.sort((a, b) => generationOf(b) - generationOf(a))[0];
}

export function createFirstLog(folder: string): void {
  writeFileSync(join(folder, FIRST_LOG), '', { flag: 'a' });
  syncFolder(folder);
}

export function successorOf(name: string): string {
  return `tidework-${generationOf(name) + 1}-${randomText(10)}.log`;
}

export function draftOf(name: string): string {
  return name.replace(/log$/, 'tmp');
}

/** Renames the draft that a seal chose, unless another process has, and removes the files that it replaces. */
export function promote(folder: string, name: string): void {
  unless(/^ENOENT$/, () => renameSync(join(folder, draftOf(name)), join(folder, name)));
  syncFolder(folder);
  const names = readdirSync(folder);
  // With its successor missing, the old log is all there is.
  if (!names.includes(name)) return;
  for (const other of names) if (other !== name && generationOf(other) <= generationOf(name)) discard(folder, other);
}

/** Windows may refuse while another process has the file open. The next compaction tries again. */
export function discard(folder: string, name: string): void {
  unless(/^E/, () => rmSync(join(folder, name), { force: true }));
}

/** Makes the folder's list of names durable. Windows has no such call, and NTFS journals names itself. */
export function syncFolder(folder: string): void {
  unless(/^(EISDIR|EPERM|EINVAL|ENOTSUP)$/, () => {
    const fd = openSync(folder, 'r');
    try {
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
  });
}
