import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sleep } from '../../../core/base/time/clock.ts';
import { unless } from './errors.ts';

/** How long the lock is respected: for a holder that seems alive, and for one that has not yet written its pid. */
const LONGEST_HOLD = 3000;
const LONGEST_START = 250;

/** Windows says EPERM or EBUSY of a file that is being deleted. */
const TAKEN = process.platform === 'win32' ? /^(EEXIST|EPERM|EBUSY)$/ : /^EEXIST$/;

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return Object(error).code === 'EPERM';
  }
}

function isStale(path: string): boolean | undefined {
  return unless(/^(ENOENT|EPERM|EBUSY)$/, () => {
    const age = Math.abs(Date.now() - statSync(path).mtimeMs);
    const pid = Number(readFileSync(path, 'utf8'));
    return pid > 0 ? age > LONGEST_HOLD || !isAlive(pid) : age > LONGEST_START;
  });
}

/**
 * Runs `work` while holding the folder's lock file. The lock only keeps writers from wasting or starving each
 * other's work. The log is safe without it, so it can be taken from any holder that is slow or dead.
 */
export async function withLock<T>(folder: string, work: () => T): Promise<T> {
  const path = join(folder, 'tidework.lock');
  const release = (): unknown => unless(/^(EPERM|EBUSY)$/, () => rmSync(path, { force: true }));
  const take = (): boolean => {
    writeFileSync(path, String(process.pid), { flag: 'wx' });
    return true;
  };
  for (let tries = 0; !unless(TAKEN, take); tries++) {
    if (isStale(path)) release();
    await sleep(Math.random() * Math.min(1 + tries / 4, 5));
  }
  try {
    return work();
  } finally {
    release();
  }
}
