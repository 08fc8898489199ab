import type { Command } from 'commander';
import { oneOf, refuse } from '../../core/base/options/check-options.ts';
import { aDuration, anInstant } from '../../core/base/options/duration.ts';
import { tryOrUndefined } from '../../core/base/try-or-undefined.ts';
import type { BulkFilter } from '../../core/contracts/job.ts';
import { JOB_STATES } from '../../core/contracts/job-state.ts';
import { collect } from '../session/session.ts';

export type FilterFlags = Partial<
  Record<'state' | 'task' | 'queue' | 'tag' | 'parent' | 'root' | 'subject' | 'since' | 'until', string>
>;

export function withFilterFlags(one: Command): Command {
  return one
    .option('--state <states>', 'with commas between', collect)
    .option('--task <name>', 'of this task')
    .option('--queue <name>', 'in this queue')
    .option('--tag <tag>', 'with this tag')
    .option('--parent <id>', 'started by this job')
    .option('--root <id>', 'this job and all its descendants')
    .option('--subject <name>', 'of this subject')
    .option('--since <time>', 'created then or later: so long ago, as 2h, or a date in UTC, or a time with an offset')
    .option('--until <time>', 'created before then');
}

/** It has only the fields that were typed. */
export function filterOf({
  state,
  task,
  queue,
  tag,
  parent,
  root,
  subject,
  since,
  until,
}: FilterFlags): Omit<BulkFilter, 'all' | 'ids'> {
  const fields = {
    state: state?.split(/\s*[,\n]\s*/).map((one) => oneOf(JOB_STATES)(one, '--state')),
    since: since === undefined ? since : timeOf(since, '--since'),
    until: until === undefined ? until : timeOf(until, '--until'),
    ...{ task, queue, tag, parent, root, subject },
  };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

function timeOf(text: string, flag: string): number {
  const instant = /^\d{4}-\d\d-\d\d$/.test(text) ? `${text}T00:00Z` : text;
  const time =
    tryOrUndefined(() => anInstant(instant, flag)) ?? tryOrUndefined(() => Date.now() - aDuration(text, flag));
  return (
    time ??
    refuse(
      flag,
      'a span such as 2h, a date such as 2030-01-31, or a time with an offset such as 2030-01-31T09:00Z',
      text,
    )
  );
}
