import { sleep } from '../../core/base/time/clock.ts';
import type { Presence } from '../../core/contracts/queue-store.ts';

const PREFIX = 'tidework:worker:';
const EXIT_MARKS_KEPT = 64;
/** Another tab's write to localStorage may show a moment after its lock is freed. */
const EXIT_MARK_DELAY = 150;

/** A worker holds a Web Lock, which the browser frees however its tab ends. Only secure contexts have them. */
export function lockPresence(): Presence | undefined {
  const locks = globalThis.navigator?.locks;
  if (!locks) return undefined;
  return {
    hold: (worker) =>
      new Promise((resolve, reject) => {
        const hold = (): Promise<void> =>
          new Promise((release) =>
            resolve(() => {
              markCleanExit(worker);
              release();
            }),
          );
        locks.request(PREFIX + worker, hold).catch(reject);
      }),
    async check(worker) {
      if (await locks.request(PREFIX + worker, { mode: 'shared', ifAvailable: true }, (lock) => !lock))
        return 'present';
      if (!exitedCleanly(worker)) await sleep(EXIT_MARK_DELAY);
      return exitedCleanly(worker) ? 'left' : 'died';
    },
    departure: (worker, signal) => locks.request(PREFIX + worker, { mode: 'shared', signal }, () => {}).catch(() => {}),
  };
}

/** A closing page has no time for IndexedDB, but localStorage is synchronous. */
function markCleanExit(worker: string): void {
  try {
    localStorage.setItem(PREFIX + worker, String(Date.now()));
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
    keys.sort((a, b) => Number(localStorage.getItem(b)) - Number(localStorage.getItem(a)));
    for (const key of keys.slice(EXIT_MARKS_KEPT)) localStorage.removeItem(key);
  } catch {
    // Web Workers have no localStorage. Their jobs are freed even without the mark.
  }
}

function exitedCleanly(worker: string): boolean {
  try {
    return localStorage.getItem(PREFIX + worker) !== null;
  } catch {
    // Without localStorage the exit counts as clean, so that no job is blamed for a crash.
    return true;
  }
}
