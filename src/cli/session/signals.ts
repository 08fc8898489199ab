import { waitAtMost } from '../../core/base/time/wait-at-most.ts';
import { exit } from '../output/print.ts';

export const INTERRUPTED = 130;
/** Milliseconds for `abandon`, which is enough to hand jobs back to a store that answers. */
const ABANDON_GRACE = 750;
/** Under npm, one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const REPEAT_WINDOW = process.env.npm_command && process.stdin.isTTY ? 200 : 0;

/** Resolves at the first Ctrl-C or SIGTERM. At the second, `abandon` gets a moment and the process ends. */
export function firstSignal(abandon: () => Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    let firstAt: number | undefined;
    const onSignal = (): void => {
      if (firstAt === undefined) {
        firstAt = performance.now();
        resolve();
      } else if (performance.now() - firstAt >= REPEAT_WINDOW) {
        process.exitCode = INTERRUPTED;
        void waitAtMost(ABANDON_GRACE, abandon()).then(() => exit(INTERRUPTED));
      }
    };
    process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  });
}
