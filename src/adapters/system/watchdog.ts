import { type FSWatcher, watch } from 'node:fs';
import { after, type Cancel } from '../../core/base/time/clock.ts';

/** Milliseconds between looks: while others are writing, and while the system would say if they began. */
const INTERVAL = { alert: 15, quiet: 250 };
/** A write is seen before its commit is, so one look is not enough. */
const ALERT_LOOKS = 6;

/**
 * Calls `look` soon after another process writes to a file or a folder. Waking at every alert interval would
 * take over 1% of a core, so that is done only where the system cannot be trusted to report writes at once.
 */
export function keepLookout(findPath: () => string | undefined, look: () => void, setTimer = after): Cancel {
  let watcher: FSWatcher | undefined;
  let cancelTimer: Cancel;

  function stop(): void {
    cancelTimer();
    watcher?.close();
    watcher = undefined;
  }

  /** The watcher is closed meanwhile, since a busy store would raise an event for every page. */
  function beAlert(looksLeft: number): void {
    stop();
    cancelTimer = setTimer(INTERVAL.alert, () => (looksLeft > 1 ? beAlert(looksLeft - 1) : beQuiet()));
    look();
  }

  function beQuiet(): void {
    watcher ??= tryToWatch(findPath, () => beAlert(ALERT_LOOKS));
    cancelTimer = setTimer(INTERVAL[watcher ? 'quiet' : 'alert'], watcher ? beQuiet : () => beAlert(ALERT_LOOKS));
    look();
  }

  cancelTimer = setTimer(INTERVAL.alert, beQuiet);
  return stop;
}

/** Other systems hold back the events of a file that is kept open. */
function tryToWatch(findPath: () => string | undefined, onWrite: () => void): FSWatcher | undefined {
  try {
    const path = process.platform === 'linux' && findPath();
    return path ? watch(path, onWrite).on('error', onWrite) : undefined;
  } catch {
    // The path is missing, or the system has no watches left.
    return undefined;
  }
}
