// A job's log is kept among its values. The newest lines are in `logs`, until they are too many to rewrite with the job.
// They then become a segment, named after the number of lines up to its end, which is written at most once more.

import { pack, unpack } from '../../base/codec/message-pack.ts';
import type { LogLevel } from '../../contracts/logger.ts';
import { amend, type Job, type Value, type ValueName } from '../../model/job.ts';
import { LARGEST_INLINE_VALUE } from './job-record.ts';
import type { ValueReader } from './transaction.ts';

export interface LogEntry {
  readonly time: number;
  readonly level: LogLevel;
  readonly message: string;
  readonly attempt: number;
  readonly data: Uint8Array | undefined;
}

/** The ends of the job's segments, in order. */
function segmentsOf(job: Job): number[] {
  return Object.keys(job.values)
    .flatMap((name) => Number(/^logs(\d+)$/.exec(name)?.[1]) || [])
    .sort((a, b) => a - b);
}

/** Short segments at the end are merged once they make a long one, so that a job refers to few of either. */
function segmentsToMerge(job: Job, added: number, kept: number): number[] {
  const [ends, long] = [segmentsOf(job), Math.sqrt(kept)];
  const last = ends.findLastIndex((end, at) => end - (ends[at - 1] ?? 0) >= long);
  return (ends.at(-1) ?? 0) + added - (ends[last] ?? 0) >= long ? ends.slice(last + 1) : [];
}

/** The values that hold the whole log, or with `ends` only those segments and the newest lines. */
export function logValues(job: Job, ends = segmentsOf(job)): (Value | undefined)[] {
  return [...ends.map((end) => job.values[`logs${end}`]), job.values.logs];
}

export function linesIn(values: readonly (Value | undefined)[], bytesOf: ValueReader): LogEntry[] {
  return values.flatMap((value) => (value ? unpack<LogEntry[]>(bytesOf(value) as Uint8Array) : []));
}

/** The values that `appendToLog` needs to have read. */
export function valuesToAppend(job: Job, lines: readonly LogEntry[], kept: number): (Value | undefined)[] {
  return logValues(job, segmentsToMerge(job, lines.length, kept));
}

/** Adds the lines, and drops the segments that hold none of the last `kept`. */
export function appendToLog(job: Job, lines: readonly LogEntry[], kept: number, bytesOf: ValueReader): Job {
  const [ends, merging] = [segmentsOf(job), segmentsToMerge(job, lines.length, kept)];
  const newest = [...linesIn([job.values.logs], bytesOf), ...lines].slice(-kept);
  const logs = pack(newest);
  const values: Partial<Record<ValueName, Value | undefined>> = { ...job.values, logs };
  if (logs.length > LARGEST_INLINE_VALUE) {
    const total = (ends.at(-1) ?? 0) + newest.length;
    const earlier = linesIn(logValues(job, merging).slice(0, -1), bytesOf);
    for (const end of ends) if (merging.includes(end) || end <= total - kept) values[`logs${end}`] = undefined;
    Object.assign(values, { [`logs${total}`]: pack([...earlier, ...newest]), logs: undefined, logsKept: pack(kept) });
  }
  return amend(job, { values });
}
