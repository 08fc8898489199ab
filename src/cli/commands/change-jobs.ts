import { createInterface } from 'node:readline/promises';
import { type Command, Option } from 'commander';
import { JobNotFoundError, UsageError } from '../../core/base/errors.ts';
import type { JobHandle } from '../../core/contracts/job.ts';
import type { Verb } from '../../core/features/control/calls.ts';
import { preview } from '../../core/features/control/preview.ts';
import { JobStateError } from '../../core/model/job-state-error.ts';
import { type FilterFlags, filterOf, withFilterFlags } from '../input/filter-flags.ts';
import { log } from '../output/log.ts';
import { escaped } from '../output/text.ts';
import { command, inSession, type Session } from '../session/session.ts';
import { firstSignal, INTERRUPTED } from '../session/signals.ts';
import { queueWarning, taskWarning } from '../session/suggestions.ts';

interface Flags extends FilterFlags {
  readonly all?: boolean;
  readonly dryRun?: boolean;
  readonly yes?: boolean;
  readonly from?: 'start';
  readonly force?: boolean;
}

const DONE = { retry: 'Retried', cancel: 'Cancelled', delete: 'Deleted' };
/** Between two lines of progress, where there is no terminal to redraw. */
const PROGRESS_INTERVAL = 1000;

const ON_ONE: Record<Verb, (job: JobHandle, flags: Flags) => Promise<void>> = {
  retry: (job, { from }) => job.retry({ from }),
  async cancel(job, { force }) {
    if (!(await job.cancel({ force }))) throw new JobStateError(job.id, 'has already finished.');
  },
  async delete(job) {
    if (!(await job.delete())) throw new JobNotFoundError(job.id);
  },
};

const jobsText = (count: number): string => `${count.toLocaleString('en')} ${count === 1 ? 'job' : 'jobs'}`;

export function changeCommands(): Command[] {
  const changing = (verb: Verb, description: string): Command =>
    withFilterFlags(command(verb, `${description}, by id or by filter`).argument('[ids...]'))
      .option('--all', 'every job that it applies to, with no filter')
      .option('--dry-run', 'only say how many match')
      .option('-y, --yes', 'do not ask')
      .action(inSession((session, ids: string[], flags: Flags) => change(session, verb, ids, flags)));
  return [
    changing('retry', 'Run failed or cancelled jobs again').addOption(
      new Option('--from <where>', 'drop its checkpoint, or the steps that succeeded').choices(['start']),
    ),
    changing('cancel', 'Cancel jobs').option('--force', "skip a workflow's clean-up"),
    changing('delete', 'Delete jobs with their children'),
  ];
}

function change(session: Session, verb: Verb, ids: string[], flags: Flags): Promise<void> {
  const hasFilter = flags.all || Object.keys(filterOf(flags)).length > 0;
  if (ids.length > 0 && (hasFilter || flags.dryRun))
    throw new UsageError(`Give ${verb} either ids, or a filter. --dry-run is for a filter.`);
  if (ids.length === 0 && !hasFilter)
    throw new UsageError(`Say which jobs to ${verb}: their ids, a filter such as --task, or --all.`);
  return hasFilter ? changeMatching(session, verb, flags) : changeEach(session, verb, ids, flags);
}

/** A refusal for one job does not stop the others. */
async function changeEach(session: Session, verb: Verb, ids: string[], flags: Flags): Promise<void> {
  const done: string[] = [];
  const errors: Error[] = [];
  for (const id of new Set(ids)) {
    try {
      await ON_ONE[verb]((await session.backend()).job(id), flags);
      done.push(id);
    } catch (error) {
      errors.push(error as Error);
    }
  }
  if (done.length > 0)
    session.show({ [DONE[verb].toLowerCase()]: done }, () =>
      done.map((id) => `${DONE[verb]} ${escaped(id)}`).join('\n'),
    );
  if (errors[0])
    throw Object.assign(errors[0], { message: [...new Set(errors.map(({ message }) => message))].join('\n') });
}

async function changeMatching(session: Session, verb: Verb, flags: Flags): Promise<void> {
  const { all, dryRun, yes, from, force, task, queue } = flags;
  const backend = await session.backend();
  const { count, filter } = await preview(backend.jobs, verb, { ...filterOf(flags), ...(all && { all }) });
  if (count === 0 && queue) session.warn(await queueWarning(backend, queue));
  if (count === 0 && task) session.warn(await taskWarning(backend, task));
  if (dryRun) return session.show({ matching: count }, () => `It would ${verb} ${jobsText(count)}.`);
  log.info(`Found ${jobsText(count)} to ${verb}.`);
  if (
    verb === 'delete' &&
    count > 0 &&
    !yes &&
    !(await agrees(`Delete ${jobsText(count)} for good, with any children?`))
  ) {
    process.exitCode = INTERRUPTED;
    return log.info('Nothing was deleted.');
  }

  const controller = new AbortController();
  void firstSignal(async () => {}).then(() => controller.abort());
  let changed = 0;
  let toldAt = performance.now();
  const progressText = (): string => `${DONE[verb]} ${changed.toLocaleString('en')} of ${jobsText(count)}`;
  function onProgress(soFar: number): void {
    changed = soFar;
    if (log.onTerminal) {
      log.footer(`${progressText()}…`);
    } else if (performance.now() - toldAt >= PROGRESS_INTERVAL) {
      toldAt = performance.now();
      log.info(`${progressText()} so far.`);
    }
  }
  try {
    if (count > 0)
      await backend.jobs[verb](filter, {
        ...(from && { from }),
        ...(force && { force }),
        signal: controller.signal,
        onProgress,
      });
  } catch (error) {
    if (error !== controller.signal.reason) throw error;
    process.exitCode = INTERRUPTED;
  } finally {
    log.clearFooter();
    session.show({ matching: count, [DONE[verb].toLowerCase()]: changed }, () => `${progressText()}.`);
  }
}

async function agrees(question: string): Promise<boolean> {
  if (!process.stdin.isTTY)
    throw new UsageError('Nothing was deleted, since there is no terminal to ask at. Add --yes.');
  const lines = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => lines.once('close', () => resolve('')));
  const answer = await Promise.race([lines.question(`${question} [y/N] `).catch(() => ''), closed]);
  lines.close();
  return /^y(es)?$/i.test(answer.trim());
}
