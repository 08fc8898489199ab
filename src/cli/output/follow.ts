import { hasCode } from '../../core/base/errors.ts';
import { waitAtMost } from '../../core/base/time/wait-at-most.ts';
import type { App } from '../../core/contracts/app.ts';
import type { JobHandle, JobSnapshot, LogLine } from '../../core/contracts/job.ts';
import { isFinal } from '../../core/model/job.ts';
import { isTransient } from '../../remote/client/http/refusals.ts';
import { OutputTail } from './chunks.ts';
import { log, screen } from './log.ts';

import { runTree } from './run-tree.ts';
import { json } from './text.ts';

/** Polling is needed, since logs and steps change without a change of the job's own state. */
const POLL_INTERVAL = 150;
/** For the end of a line of output that is still being written. */
const PARTIAL_ROWS = 5;

/** Calls `poll` with the latest snapshot, again and again until the job has finished. */
export async function untilFinished(job: JobHandle, poll: (snapshot: JobSnapshot) => Promise<void>): Promise<void> {
  let latest: JobSnapshot | undefined;
  let over = false;
  const watching = job.state$
    .forEach((snapshot) => {
      latest = snapshot;
    })
    .finally(() => {
      over = true;
    });
  watching.catch(() => {});
  for (let last = false, rest = 0; !last; await waitAtMost(rest, watching)) {
    last = over;
    const startedAt = performance.now();
    if (latest)
      await poll(latest).catch(
        (error) => hasCode(error, 'STORE_UNAVAILABLE', 'JOB_NOT_FOUND') || isTransient(error) || Promise.reject(error),
      );
    rest = Math.max(POLL_INTERVAL, 5 * (performance.now() - startedAt));
  }
  await watching;
}

/** Shows a job's logs, output and progress: on a terminal as a live tree, and otherwise as lines of the log. */
export async function follow(backend: Pick<App, 'job' | 'jobs'>, job: JobHandle): Promise<void> {
  const newLines = logTail(job);
  const output = new OutputTail(job);
  let told = '';
  await untilFinished(job, async (snapshot) => {
    const { id, task, state, progress } = snapshot;
    for (const { level, message, data, time } of await newLines()) {
      log.write(level, message, log.onTerminal ? { data } : { task, job: id, data }, time);
    }
    if (isFinal(state)) await output.ended;
    if (log.onTerminal) {
      const [top, ...steps] = await runTree(backend, snapshot);
      // What has scrolled away cannot be redrawn.
      const room = isFinal(state) ? steps.length : screen.rows - 3 - PARTIAL_ROWS;
      const partial = output.partial.slice(-PARTIAL_ROWS * screen.columns);
      log.footer([...(partial ? [partial] : []), top, ...steps.slice(-room)].join('\n'));
    } else if (told !== json([state, progress])) {
      told = json([state, progress]);
      log.info(state, { task, job: id, progress });
    }
  });
  log.settle();
}

/** Gives a function that reads the lines that the job has logged since its last call. */
export function logTail(job: JobHandle): () => Promise<LogLine[]> {
  const mark = ({ time, attempt, message }: LogLine): string => `${time} ${attempt} ${message}`;
  let seen = new Map<string, number>();
  return async () => {
    // Old lines drop out of a log, so an offset would not do. Equal lines are told apart by counting them.
    const now = new Map<string, number>();
    const fresh = (await job.logs()).filter((line) => {
      const count = (now.get(mark(line)) ?? 0) + 1;
      now.set(mark(line), count);
      return count > (seen.get(mark(line)) ?? 0);
    });
    seen = now;
    return fresh;
  };
}
