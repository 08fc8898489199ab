import { type Entry, hasFailed, type Page } from './entries.ts';

export interface DatedEntry {
  readonly entry: Entry;
  readonly epoch: number;
  readonly time: number | undefined;
}

/** The entries that count. A retry voids the failures that it is to redo, and any cancel or timeout before it. */
export function effectiveEntries(pages: readonly Page[], epoch: number): DatedEntry[] {
  const redo = new Set<string>();
  const lines: DatedEntry[] = [];
  for (const page of pages.toReversed()) {
    const current = page.epoch === epoch;
    for (const entry of page.entries.toReversed()) {
      if (entry.type === 'failed') for (const key of current ? [] : entry.redo) redo.add(key);
      else if (current || !isVoid(entry, redo)) lines.push({ entry, epoch: page.epoch, time: page.time });
    }
  }
  return lines.reverse();
}

function isVoid(entry: Entry, redo: ReadonlySet<string>): boolean {
  if (entry.type === 'ended') return hasFailed(entry) && redo.has(entry.key);
  return entry.type === 'stopped' || (entry.type === 'fired' && redo.has(entry.key));
}
