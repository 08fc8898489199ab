import type { App } from '../../core/contracts/app.ts';
import type { JobSnapshot, RunStep } from '../../core/contracts/job.ts';
import { paintLog } from './log.ts';
import { escaped, json, STATE_STYLES, span } from './text.ts';

const MARKS: Record<string, string> = { succeeded: '✔', failed: '✖', cancelled: '⊘', running: '●', waiting: '◔' };
const DEEPEST = 3;
const STEPS_SHOWN = 30;

function line(state: string, name: string, notes: unknown[]): string {
  const mark = paintLog(STATE_STYLES[state] ?? 'dim', MARKS[state] ?? '○');
  return `${mark} ${escaped(name)} ${paintLog('dim', notes.filter(Boolean).join(' '))}`;
}

function progressOf({ state, progress, attempts, cached }: JobSnapshot): string {
  const retry = attempts.length > 1 && `attempt ${attempts.length}`;
  const shown = state === 'running' && progress !== undefined && json(progress).slice(0, 60);
  return [cached && 'cached', retry, shown].filter(Boolean).join(' ');
}

function nameOf({ kind, name, node }: RunStep): string {
  if (kind === 'waitFor') return `wait for ${name}`;
  return node ?? (name || kind);
}

/** A job, and under it the steps of its run and of its subworkflows. */
export async function runTree(backend: Pick<App, 'job' | 'jobs'>, job: JobSnapshot): Promise<string[]> {
  const took = span((job.finishedAt ?? Date.now()) - job.createdAt);
  return [line(job.state, job.task, [job.state, took, progressOf(job)]), ...(await stepsOf(backend, job.id, 0))];
}

async function stepsOf(backend: Pick<App, 'job' | 'jobs'>, id: string, depth: number): Promise<string[]> {
  const { steps } = await backend.job(id).history();
  if (steps.length === 0) return [];
  const { jobs } = await backend.jobs.list({ parent: id, limit: 100, values: false });
  const shown = steps.slice(-STEPS_SHOWN);
  const lines =
    steps.length > shown.length ? [`├─ ${paintLog('dim', `${steps.length - shown.length} earlier steps`)}`] : [];
  for (const step of shown) {
    const { kind, key, items, startedAt, endedAt = Date.now() } = step;
    const child = kind === 'call' ? jobs.find((job) => job.step === key) : undefined;
    const counts =
      items && `${items.succeeded + items.failed}/${items.total}${items.failed ? `, ${items.failed} failed` : ''}`;
    const notes = [counts, span(Math.max(0, endedAt - startedAt)), child && progressOf(child)];
    const last = step === shown.at(-1);
    lines.push(`${last ? '└─' : '├─'} ${line(child?.state ?? step.state, nameOf(step), notes)}`);
    const inner = child && depth < DEEPEST ? await stepsOf(backend, child.id, depth + 1) : [];
    lines.push(...inner.map((text) => (last ? '   ' : '│  ') + text));
  }
  return lines;
}
