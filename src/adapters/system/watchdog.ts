import { type FSWatcher, watch } from 'node:fs';
import { after, type Cancel } from '../../core/base/time/clock.ts';
import { tryOrUndefined } from '../../core/base/try-or-undefined.ts';

/** Milliseconds between polls: fast while others are writing, and slow while a file watcher would report a write. */
const INTERVAL = { fast: 15, slow: 250 };
/** A write shows before its commit does, so one poll is not enough. */
const FAST_POLLS = 6;

/**
 * Calls `poll` soon after another process writes to a file or a folder. Always polling at the fast interval would
 * take over 1% of a core, so that is done only where the system cannot be trusted to report writes at once.
 */
export function startWatchdog(findPath: () => string | undefined, poll: () => void, setTimer = after): Cancel {
  let watcher: FSWatcher | undefined;
  let cancelTimer: Cancel;

  function stop(): void {
    cancelTimer();
    watcher?.close();
    watcher = undefined;
  }

  /** The file watcher is closed during fast polls, since a busy store would raise an event for every page. */
  function pollFast(pollsLeft: number): void {
    stop();
    cancelTimer = setTimer(INTERVAL.fast, () => (pollsLeft > 1 ? pollFast(pollsLeft - 1) : pollSlowly()));
    poll();
  }

  function pollSlowly(): void {
    watcher ??= tryToWatch(findPath, () => pollFast(FAST_POLLS));
    cancelTimer = setTimer(INTERVAL[watcher ? 'slow' : 'fast'], watcher ? pollSlowly : () => pollFast(FAST_POLLS));
    poll();
  }

  cancelTimer = setTimer(INTERVAL.fast, pollSlowly);
  return stop;
}

/** Only Linux gets a file watcher, since other systems hold back the events of a file that is kept open. */
function tryToWatch(findPath: () => string | undefined, onWrite: () => void): FSWatcher | undefined {
  const path = process.platform === 'linux' && tryOrUndefined(findPath);
  // It fails if the path is missing, or if the system has no watches left.
  return path ? tryOrUndefined(() => watch(path, onWrite).on('error', onWrite)) : undefined;
}
