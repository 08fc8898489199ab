import type { JobHandle, LogLine } from '../../core/contracts/job.ts';

/** Gives a function that reads the lines that the job has logged since its last call. */
export function logTail(job: JobHandle): () => Promise<LogLine[]> {
  const mark = ({ time, attempt, message }: LogLine): string => `${time} ${attempt} ${message}`;
  let seen = new Map<string, number>();
  return async () => {
    // Old lines drop out, so a count would not do. Equal lines are told apart by their number.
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
