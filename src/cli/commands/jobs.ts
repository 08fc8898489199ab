import { type Command, Option } from 'commander';
import { JobNotFoundError } from '../../core/base/errors.ts';
import { anInteger, oneOf } from '../../core/base/options/check-options.ts';
import type { JobFilter, JobHandle, JobSnapshot, LogLine } from '../../core/contracts/job.ts';
import { JOB_STATES } from '../../core/contracts/job-state.ts';
import { JobStateError } from '../../core/model/job-state-error.ts';
import { Shape } from '../../core/model/tasks/shape.ts';
import { fromText } from '../input/fields.ts';
import { logTail, untilFinished } from '../output/follow.ts';
import { paint, print, table } from '../output/print.ts';
import { block, escaped, json, span, time } from '../output/text.ts';
import { collect, command, inSession, type Session } from '../session/session.ts';
import { queueWarning, taskWarning } from '../session/suggestions.ts';

type ListFlags = Partial<
  Record<'state' | 'task' | 'queue' | 'tag' | 'parent' | 'subject' | 'limit' | 'cursor', string>
> & { readonly values: boolean };

export function jobCommands(): Command[] {
  return [
    command('jobs', 'List jobs, newest first')
      .option('--state <states>', 'with commas between', collect)
      .option('--task <name>', 'of this task')
      .option('--queue <name>', 'in this queue')
      .option('--tag <tag>', 'with this tag')
      .option('--parent <id>', 'started by this job')
      .option('--subject <name>', 'of this subject')
      .option('--limit <count>', 'the size of a page', '50')
      .option('--cursor <cursor>', 'the page after the one that printed this')
      .option('--no-values', 'with --json, leave out inputs and results')
      .action(inSession(listJobs)),
    command('logs', "Print a job's log")
      .argument('<id>')
      .option('-f, --follow', 'go on until the job has finished')
      .action(inSession(printLogs)),
    command('retry', 'Run failed or cancelled jobs again')
      .argument('<ids...>')
      .addOption(new Option('--from <where>', 'drop its checkpoint, or the steps that succeeded').choices(['start']))
      .action(inSession(retry)),
    command('cancel', 'Cancel jobs')
      .argument('<ids...>')
      .option('--force', "skip a workflow's clean-up")
      .action(inSession(cancel)),
    command('send', 'Send a workflow a signal')
      .argument('<id>')
      .argument('<signal>')
      .argument('[value]', 'JSON, or else text')
      .action(inSession(send)),
  ];
}

export function jobRow({ id, task, queue, state, attempts, createdAt }: JobSnapshot): Record<string, string | number> {
  const { startedAt = 0, endedAt } = attempts.at(-1) ?? {};
  const took = endedAt === undefined ? '' : span(endedAt - startedAt);
  return { id, task, queue, state, attempts: attempts.length, created: time(createdAt), took };
}

async function listJobs(session: Session, flags: ListFlags): Promise<void> {
  const { state, task, queue, tag, parent, subject, limit, cursor } = flags;
  const filter: JobFilter = {
    state: state?.split(/\s*[,\n]\s*/).map((one) => oneOf(JOB_STATES)(one, '--state')),
    limit: anInteger(1, 10_000)(/^\d+$/.test(`${limit}`) ? Number(limit) : limit, '--limit'),
    ...{ task, queue, tag, parent, subject, cursor },
    // The table shows none.
    values: session.json && flags.values,
  };
  const backend = await session.backend();
  const page = await backend.jobs.list(filter);
  if (page.jobs.length === 0 && queue) session.warn(await queueWarning(backend, queue));
  if (page.jobs.length === 0 && task) session.warn(await taskWarning(backend, task));
  session.show({ jobs: page.jobs, cursor: page.cursor ?? null }, () => {
    if (page.jobs.length === 0) return 'There are no such jobs.';
    return table(page.jobs.map(jobRow)) + (page.cursor ? paint('dim', `\nFor more, add --cursor ${page.cursor}`) : '');
  });
}

function logLine({ time, level, message, data }: LogLine): string {
  const lead = `${paint('dim', new Date(time).toISOString())} ${level.padEnd(5)}`;
  return `${lead} ${block(message, '    ')}${data === undefined ? '' : ` ${paint('dim', json(data))}`}`;
}

async function printLogs(session: Session, id: string, { follow }: { follow?: boolean }): Promise<void> {
  const job = (await session.backend()).job(id);
  if (!follow) {
    const lines = await job.logs();
    return session.show(lines, () => lines.map(logLine).join('\n') || 'It has logged nothing.');
  }
  if (!(await job.get())) throw new JobNotFoundError(id);
  const newLines = logTail(job);
  await untilFinished(job, async () => {
    for (const line of await newLines()) print(session.json ? json(line) : logLine(line));
  });
}

function retry(session: Session, ids: string[], { from }: { from?: 'start' }): Promise<void> {
  return forEachJob(session, ids, 'Retried', (job) => job.retry({ from }));
}

function cancel(session: Session, ids: string[], { force }: { force?: boolean }): Promise<void> {
  return forEachJob(session, ids, 'Cancelled', async (job) => {
    if (!(await job.cancel({ force }))) throw new JobStateError(job.id, 'has already finished.');
  });
}

/** Acts on each job. A refusal for one job does not stop the others. */
async function forEachJob(
  session: Session,
  ids: string[],
  verb: string,
  act: (job: JobHandle) => Promise<void>,
): Promise<void> {
  const done: string[] = [];
  const errors: Error[] = [];
  for (const id of new Set(ids)) {
    try {
      await act((await session.backend()).job(id));
      done.push(id);
    } catch (error) {
      errors.push(error as Error);
    }
  }
  if (done.length > 0)
    session.show({ [verb.toLowerCase()]: done }, () => done.map((id) => `${verb} ${escaped(id)}`).join('\n'));
  if (errors[0])
    throw Object.assign(errors[0], { message: [...new Set(errors.map(({ message }) => message))].join('\n') });
}

async function send(session: Session, id: string, signal: string, text: string | undefined): Promise<void> {
  const value = text === undefined ? undefined : fromText(text, new Shape(undefined), 'The value');
  await (await session.backend()).job(id).send(signal, value);
  session.show({ id, signal, value }, () => escaped(`Sent "${signal}" to ${id}`));
}
