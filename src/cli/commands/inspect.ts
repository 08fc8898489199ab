import type { Command } from 'commander';
import { hasCode, JobNotFoundError, messageOf } from '../../core/base/errors.ts';
import { isError } from '../../core/base/kinds.ts';
import type { AttemptSnapshot, JobSnapshot, RunStep } from '../../core/contracts/job.ts';
import { paint, table } from '../output/print.ts';
import { block, escaped, json, STATE_STYLES, span, time } from '../output/text.ts';
import { command, inSession, type Session } from '../session/session.ts';
import { jobTable } from './jobs.ts';

const CHILDREN_SHOWN = 100;

export function inspectCommand(): Command {
  return command('inspect', 'Show why a job is not running, and its input, attempts, errors, result and children')
    .argument('<id>')
    .action(inSession(inspect));
}

async function inspect(session: Session, id: string): Promise<void> {
  const backend = await session.backend();
  // The import registers the Dataset type, so that a dataset in the job can be decoded.
  await import('../../data/datasets/dataset.ts');
  const job = await backend.job(id).get();
  if (!job) throw new JobNotFoundError(id);
  const { steps } = await backend.job(id).history();
  // A server of the first release cannot explain.
  const explanation = await backend
    .job(id)
    .explain()
    .catch((error) => (hasCode(error, 'NO_ROUTE') ? undefined : Promise.reject(error)));
  const { jobs, cursor } = await backend.jobs.list({ parent: id, limit: CHILDREN_SHOWN, values: session.json });
  const children = jobs.reverse();
  session.show({ ...job, explanation, steps, children, moreChildren: cursor !== undefined }, () => {
    const more = cursor ? `\n  These are the newest. For all, run: ${session.followUp('jobs', '--parent', id)}` : '';
    const sections = {
      Attempts: job.attempts.map(attemptText).join('\n'),
      Steps: table(steps.map(stepRow), '  '),
      Children: jobTable(children, '  ') + more,
    };
    const filled = Object.entries(sections).filter(([, text]) => text.trim());
    return [summary(job, explanation), ...filled.map(([title, text]) => `${paint('bold', title)}\n${text}`)].join(
      '\n\n',
    );
  });
}

function summary(job: JobSnapshot, explanation = ''): string {
  /** A type that only the task file defines cannot be read here. */
  const value = (name: 'input' | 'meta' | 'progress' | 'result'): string => {
    try {
      const empty = job[name] === undefined || (name === 'meta' && json(job.meta) === '{}');
      return empty ? '' : block(json(job[name], 2), ' '.repeat(15));
    } catch (error) {
      return escaped(messageOf(error));
    }
  };
  const facts = {
    id: escaped(job.id),
    task: escaped(job.task),
    state: paint(STATE_STYLES[job.state] ?? 'bold', job.state) + (job.cached ? ' (from the cache)' : ''),
    why: job.state === 'succeeded' ? '' : escaped(explanation),
    queue: escaped(job.queue) + (job.priority ? `, priority ${job.priority}` : ''),
    parent: escaped(job.parent ?? ''),
    subject: escaped(job.subject ?? ''),
    version: escaped(job.version ?? ''),
    tags: escaped(job.tags.join(', ')),
    created: time(job.createdAt),
    due: time(job.runAt),
    finished: time(job.finishedAt),
    interruptions: job.interruptions || '',
    ...Object.fromEntries((['input', 'meta', 'progress', 'result'] as const).map((name) => [name, value(name)])),
  };
  return Object.entries(facts)
    .flatMap(([name, text]) => (text ? `${paint('dim', name.padEnd(14))} ${text}` : []))
    .join('\n');
}

function attemptText({ number, startedAt, endedAt, error }: AttemptSnapshot): string {
  const head = `  ${number}. ${time(startedAt)}, ${endedAt === undefined ? 'running' : span(endedAt - startedAt)}`;
  return error ? `${head}\n     ${paint('red', block(errorText(error, 0), '     '))}` : head;
}

function errorText(error: unknown, depth: number): string {
  if (!isError(error)) return json(error);
  const { name, message, stack = '', cause } = error;
  const text = String(stack).includes(message) && stack ? stack : `${name}: ${message}\n${stack}`.trim();
  return cause === undefined || depth > 10 ? text : `${text}\nCaused by ${errorText(cause, depth + 1)}`;
}

function stepRow({ kind, name, node, state, startedAt, endedAt, items }: RunStep): Record<string, string> {
  const took = endedAt === undefined ? '' : span(Math.max(0, endedAt - startedAt));
  const done = items ? `${items.succeeded}/${items.total}` : '';
  return { kind, name: node ?? name, state, started: time(startedAt), took, items: done };
}
