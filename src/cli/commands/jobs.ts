import type { Command } from 'commander';
import { JobNotFoundError } from '../../core/base/errors.ts';
import { anInteger } from '../../core/base/options/check-options.ts';
import { tryOrUndefined } from '../../core/base/try-or-undefined.ts';
import type { JobFilter, JobSnapshot, LogLine } from '../../core/contracts/job.ts';
import { Shape } from '../../core/model/tasks/shape.ts';
import { fromText } from '../input/fields.ts';
import { type FilterFlags, filterOf, withFilterFlags } from '../input/filter-flags.ts';
import { startsAgain, textOf } from '../output/chunks.ts';
import { logTail, untilFinished } from '../output/follow.ts';
import { log } from '../output/log.ts';
import { paint, print, printPart, table } from '../output/print.ts';
import { block, escaped, json, span, time } from '../output/text.ts';
import { command, inSession, type Session } from '../session/session.ts';
import { queueWarning, taskWarning } from '../session/suggestions.ts';

interface ListFlags extends FilterFlags {
  readonly limit: string;
  readonly cursor?: string;
  readonly values: boolean;
}

const MESSAGE_SHOWN = 80;

export function jobCommands(): Command[] {
  return [
    withFilterFlags(command('jobs', 'List jobs, newest first'))
      .option('--limit <count>', 'the size of a page', '50')
      .option('--cursor <cursor>', 'the page after the one that printed this')
      .option('--no-values', 'with --json, leave out inputs and results')
      .action(inSession(listJobs)),
    command('logs', "Print a job's log")
      .argument('<id>')
      .option('-f, --follow', 'go on until the job has finished')
      .action(inSession(printLogs)),
    command('output', 'Print what a job emits, until it has ended').argument('<id>').action(inSession(printOutput)),
    command('send', 'Send a workflow a signal')
      .argument('<id>')
      .argument('<signal>')
      .argument('[value]', 'JSON, or else text')
      .option('--id <id>', 'the same id again changes nothing')
      .action(inSession(send)),
  ];
}

/** It has a column of errors if any of the jobs has failed. */
export function jobTable(jobs: readonly JobSnapshot[], indent?: string): string {
  const anyFailed = jobs.some(({ state }) => state === 'failed');
  return table(
    jobs.map((job) => ({ ...jobRow(job), ...(anyFailed && { error: failureOf(job) }) })),
    indent,
  );
}

function failureOf(job: JobSnapshot): string {
  const message = String(tryOrUndefined(() => job.error?.message) ?? '');
  const [line = ''] = message.split('\n', 1);
  return line === message && line.length <= MESSAGE_SHOWN ? line : `${line.slice(0, MESSAGE_SHOWN - 1)}…`;
}

function jobRow({ id, task, queue, state, attempts, createdAt }: JobSnapshot): Record<string, string | number> {
  const { startedAt = 0, endedAt } = attempts.at(-1) ?? {};
  const took = endedAt === undefined ? '' : span(endedAt - startedAt);
  return { id, task, queue, state, attempts: attempts.length, created: time(createdAt), took };
}

async function listJobs(session: Session, flags: ListFlags): Promise<void> {
  const { task, queue, limit, cursor } = flags;
  const filter: JobFilter = {
    ...filterOf(flags),
    limit: anInteger(1, 10_000)(/^\d+$/.test(limit) ? Number(limit) : limit, '--limit'),
    cursor,
    // The table shows none.
    values: session.json && flags.values,
  };
  const backend = await session.backend();
  const page = await backend.jobs.list(filter);
  if (page.jobs.length === 0 && queue) session.warn(await queueWarning(backend, queue));
  if (page.jobs.length === 0 && task) session.warn(await taskWarning(backend, task));
  session.show({ jobs: page.jobs, cursor: page.cursor ?? null }, () => {
    if (page.jobs.length === 0) return 'There are no such jobs.';
    return jobTable(page.jobs) + (page.cursor ? paint('dim', `\nFor more, add --cursor ${page.cursor}`) : '');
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

async function printOutput(session: Session, id: string): Promise<void> {
  const job = (await session.backend()).job(id);
  // The import registers the Dataset type, so that a dataset in a chunk can be decoded.
  await import('../../data/datasets/dataset.ts');
  let next = 0;
  for await (const chunk of job.output()) {
    if (chunk.index < next && !session.json) log.warn(startsAgain(chunk));
    next = chunk.index + 1;
    await printPart(session.json ? `${json(chunk)}\n` : textOf(chunk, process.stdout.isTTY));
  }
}

async function send(
  session: Session,
  id: string,
  signal: string,
  text: string | undefined,
  flags: { id?: string },
): Promise<void> {
  const value = text === undefined ? undefined : fromText(text, new Shape(undefined), 'The value');
  await (await session.backend()).job(id).send(signal, value, { id: flags.id });
  session.show({ id, signal, value }, () => escaped(`Sent "${signal}" to ${id}`));
}
