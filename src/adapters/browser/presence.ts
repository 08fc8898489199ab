import { sleep } from '../../core/base/time/clock.ts';
import type { Presence } from '../../core/contracts/queue-store.ts';

const PREFIX = 'tidework:worker:';
const FAREWELLS_KEPT = 64;
/** Another tab's write to localStorage may show a moment after its lock is freed. */
const FAREWELL_DELAY = 150;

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
              sayFarewell(worker);
              release();
            }),
          );
        locks.request(PREFIX + worker, hold).catch(reject);
      }),
    async check(worker) {
      if (await locks.request(PREFIX + worker, { mode: 'shared', ifAvailable: true }, (lock) => !lock))
        return 'present';
      if (!saidFarewell(worker)) await sleep(FAREWELL_DELAY);
      return saidFarewell(worker) ? 'left' : 'died';
    },
    departure: (worker, signal) => locks.request(PREFIX + worker, { mode: 'shared', signal }, () => {}).catch(() => {}),
  };
}

/** A closing page has no time for IndexedDB, but localStorage is synchronous. */
function sayFarewell(worker: string): void {
  try {
    localStorage.setItem(PREFIX + worker, String(Date.now()));
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
    keys.sort((a, b) => Number(localStorage.getItem(b)) - Number(localStorage.getItem(a)));
    for (const key of keys.slice(FAREWELLS_KEPT)) localStorage.removeItem(key);
  } catch {
    // Workers have no localStorage. Their jobs are freed all the same.
  }
}

function saidFarewell(worker: string): boolean {
  try {
    return localStorage.getItem(PREFIX + worker) !== null;
  } catch {
    // With no way to tell, no job is blamed.
    return true;
  }
}
