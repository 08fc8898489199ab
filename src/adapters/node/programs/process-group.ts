import { spawn, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { tryOrUndefined } from '../../../core/base/try-or-undefined.ts';

export const ON_WINDOWS = process.platform === 'win32';

/** The processes under `root` that have left its group, where there is a /proc to tell. */
export function escapedProcesses(root: number): number[] {
  if (process.platform !== 'linux') return [];
  const processes = readdirSync('/proc').flatMap((name) => {
    // A process may end between the listing and the read.
    const stat = /^\d+$/.test(name) && tryOrUndefined(() => readFileSync(`/proc/${name}/stat`, 'latin1'));
    const [, parent, group] = /.*\) . (\d+) (\d+)/s.exec(stat || '') ?? [];
    return parent ? { id: Number(name), parent: Number(parent), inGroup: Number(group) === root } : [];
  });
  const tree = new Set(processes.filter(({ inGroup }) => inGroup));
  for (const { id } of tree) for (const other of processes) if (other.parent === id) tree.add(other);
  return [...tree].filter(({ inGroup }) => !inGroup).map(({ id }) => id);
}

/** `root` leads a process group of its own. */
export function signalGroup(root: number, escaped: readonly number[], signal: 'SIGTERM' | 'SIGKILL'): void {
  if (ON_WINDOWS) return void spawnSync('taskkill', ['/pid', String(root), '/t', '/f'], { windowsHide: true });
  // The call throws for a process that has already gone.
  for (const target of [-root, ...escaped]) tryOrUndefined(() => process.kill(target, signal));
}

/** The reaper's script. Nothing is ever written to its stdin, so `read` returns only when the pipe closes. */
const REAPER = 'read _; kill -9 "-$0"; folder=$1; shift; "$@"; rm -rf "$folder"';

/**
 * Leaves a shell waiting on a pipe from this thread. If the thread or the process dies, the shell ends the group,
 * runs `cleanUp` and removes the folder. It gets none of the job's data. Gives a function that stops the shell.
 */
export function startReaper(root: number, folder: string, cleanUp: readonly string[]): () => void {
  if (ON_WINDOWS) return () => {};
  const words = ['-c', REAPER, String(root), folder, ...cleanUp];
  const reaper = spawn('/bin/sh', words, { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
  // A system with no shell goes without a reaper.
  reaper.on('error', () => {});
  return () => void reaper.kill('SIGKILL');
}
