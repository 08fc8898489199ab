import { sleep } from '../../core/base/time/clock.ts';
import { waitAtMost } from '../../core/base/time/wait-at-most.ts';
import type { Presence } from '../../core/contracts/queue-store.ts';

const PREFIX = 'tidework:worker:';
const EXIT_MARKS_KEPT = 64;
/** Another tab's write to localStorage may show a moment after its lock is freed. */
const EXIT_MARK_DELAY = 150;
const WAKE_UP_TIME = 1000;

/** A worker holds a Web Lock, which the browser frees however its tab ends. Only secure contexts have them. */
export function lockPresence(): Presence | undefined {
  const locks = globalThis.navigator?.locks;
  if (!locks) return undefined;
  return {
    hold: (worker) =>
      new Promise((resolve, reject) => {
        const hold = (): Promise<void> =>
          new Promise((release) => {
            // A hidden tab's timers are throttled, but its messages are not.
            const channel = new BroadcastChannel(PREFIX + worker);
            channel.onmessage = () => channel.postMessage('pong');
            resolve(() => {
              channel.close();
              markCleanExit(worker);
              release();
            });
          });
        locks.request(PREFIX + worker, hold).catch(reject);
      }),
    async check(worker) {
      if (await locks.request(PREFIX + worker, { mode: 'shared', ifAvailable: true }, (lock) => !lock))
        return 'present';
      if (!exitedCleanly(worker)) await sleep(EXIT_MARK_DELAY);
      return exitedCleanly(worker) ? 'left' : 'died';
    },
    departure: (worker, signal) => locks.request(PREFIX + worker, { mode: 'shared', signal }, () => {}).catch(() => {}),
    async responds(worker, ms) {
      const channel = new BroadcastChannel(PREFIX + worker);
      const pong = new Promise<boolean>((resolve) => {
        channel.onmessage = ({ data }) => data === 'pong' && resolve(true);
      });
      channel.postMessage('ping');
      // The first wait may have passed while the whole device slept.
      const responds = (await waitAtMost(ms, pong)) ?? (await waitAtMost(WAKE_UP_TIME, pong));
      channel.close();
      return !!responds;
    },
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
