import { hasCode } from '../../../../core/base/errors.ts';
import { sleep } from '../../../../core/base/time/clock.ts';
import { tryOrUndefined } from '../../../../core/base/try-or-undefined.ts';
import type { JobPage, JobSnapshot, Jobs } from '../../../../core/contracts/job.ts';

/** Of the newest failures. The ids of these are held in the page. */
const MOST_READ = 100_000;
const PAGE = 1000;
const MESSAGE_SHOWN = 300;

export interface FailureGroup {
  readonly task: string;
  /** Of the newest failure. */
  readonly error: string;
  readonly lastAt: number;
  readonly ids: string[];
}

export interface Failures {
  /** The largest first. */
  readonly groups: readonly FailureGroup[];
  readonly read: number;
  readonly state: 'reading' | 'all' | 'some';
}

/** Messages that differ only in ids, times and other long numbers have one cause. A status such as 503 still counts. */
function patternOf(error: string): string {
  return error.replace(/[\w@.:-]*\d[\w@.:-]*/g, (word, at: number) => {
    const isStatus =
      /^[45]\d\d\b[.:]?$/.test(word) && /(^Error:|HTTP|status|code|answered|with)\W*$/i.test(error.slice(0, at));
    return isStatus ? word : '#';
  });
}

function errorOf(job: JobSnapshot): string {
  const text = tryOrUndefined(() => `${job.error?.name}: ${job.error?.message}`) ?? 'An error that cannot be read here';
  return (text.split('\n', 1)[0] as string).slice(0, MESSAGE_SHOWN);
}

/** Gives the groups so far after each page. */
export async function* groupFailures(jobs: Jobs): AsyncGenerator<Failures> {
  const groups = new Map<string, FailureGroup>();
  let read = 0;
  let cursor: string | undefined;
  do {
    const page = await pageAt(jobs, cursor);
    for (const job of page.jobs) {
      const [{ id, task, finishedAt = 0 }, error] = [job, errorOf(job)];
      const key = JSON.stringify([task, patternOf(error)]);
      const group = groups.get(key) ?? { task, error, lastAt: 0, ids: [] };
      group.ids.push(id);
      groups.set(key, finishedAt > group.lastAt ? { ...group, error, lastAt: finishedAt } : group);
    }
    read += page.jobs.length;
    cursor = page.cursor;
    const state = cursor ? (read < MOST_READ ? 'reading' : 'some') : 'all';
    yield { groups: [...groups.values()].sort((a, b) => b.ids.length - a.ids.length), read, state };
  } while (cursor && read < MOST_READ);
}

/** Waits out a server's rate limit, which many pages are bound to meet. */
async function pageAt(jobs: Jobs, cursor: string | undefined): Promise<JobPage> {
  return jobs.list({ state: 'failed', limit: PAGE, cursor, values: false }).catch(async (error) => {
    if (!hasCode(error, 'RATE_LIMITED')) throw error;
    await sleep(error.retryAfter ?? 1000);
    return pageAt(jobs, cursor);
  });
}
