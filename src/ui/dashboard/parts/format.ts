import type { JobSnapshot } from '../../../core/contracts/job.ts';

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1000],
] as const;

export const count = (number: number): string => number.toLocaleString('en');

export function span(ms: number): string {
  const [unit, size] = UNITS.find(([, size]) => ms >= size) ?? ['ms', 1];
  return `${count(Number(Math.max(0, ms / size).toFixed(ms / size < 10 && size > 1 ? 1 : 0)))} ${unit}`;
}

export function relative(time: number, now: number): string {
  const distance = Math.abs(time - now);
  if (distance < 1000) return 'now';
  const rounded = span(distance).replace(/\.\d/, '');
  return time > now ? `in ${rounded}` : `${rounded} ago`;
}

export function moment(time: number): string {
  return Number.isNaN(new Date(time).getTime())
    ? 'never'
    : new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
}

export function bytes(size: number): string {
  if (size < 1000) return `${size} B`;
  return size < 1e6 ? `${(size / 1000).toFixed(1)} kB` : `${count(Number((size / 1e6).toFixed(1)))} MB`;
}

/** Ids that were made together differ at their ends. */
export const shortId = (id: string): string => (id.length > 16 ? `…${id.slice(-14)}` : id);

/** How long its last attempt took, or has taken. */
export function tookOf({ attempts }: JobSnapshot, now: number): string {
  const last = attempts.at(-1);
  return last ? span((last.endedAt ?? now) - last.startedAt) : '';
}

/** Progress as a share, where it is a number up to 1 or has `done` and `total`. */
export function shareOf(progress: unknown): number | undefined {
  const { done, total } = Object(progress);
  const ratio = typeof done === 'number' && typeof total === 'number' ? done / total : Number.NaN;
  const share = typeof progress === 'number' ? progress : ratio;
  return share >= 0 && share <= 1 ? share : undefined;
}
