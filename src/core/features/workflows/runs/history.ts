// Turns a run's journal into the steps that `job.history()` shows.

import { decode } from '../../../base/codec/codec.ts';
import type { Graph } from '../../../contracts/graph.ts';
import type { RunHistory, RunStep } from '../../../contracts/job.ts';
import { isFinal, type Job } from '../../../model/job.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import { effectiveEntries } from '../journal/effective-entries.ts';
import { type Ended, type Entry, GRAPH_STEP, hasFailed, type Issued } from '../journal/entries.ts';
import { printable } from '../program/printable.ts';
import { readJournal } from './pages.ts';

const LABEL = /^(call|map|delay)\("(.*?)", |^(step|waitFor)\("(.*)"\)$|^(sleep)\(\)$/s;

type MutableStep = { -readonly [Field in keyof RunStep]: RunStep[Field] };

export function* readHistory(tx: Transaction, id: string): Subplan<RunHistory> {
  const job = yield* tx.loadOne(id);
  const pages = yield* readJournal(tx, job, false);
  const builder = new HistoryBuilder();
  for (const { entry, time } of effectiveEntries(pages, job.run?.epoch ?? 0)) builder.add(entry, time ?? job.createdAt);
  return builder.history(job);
}

class HistoryBuilder {
  #graph: Graph | undefined;
  readonly #steps = new Map<string, MutableStep>();
  readonly #tolerances = new Map<string, number>();
  readonly #endedItems = new Set<string>();
  /** The names of the signals that came before anything waited for them. */
  readonly #early: string[] = [];

  add(entry: Entry, time: number): void {
    if (entry.type === 'issued') this.#begin(entry, time);
    if (entry.type === 'ended') this.#endItem(entry);
    if (entry.type === 'fired') {
      const step = this.#steps.get(entry.key);
      end(step, step?.kind === 'sleep' ? 'succeeded' : 'failed', entry.time);
    }
    if (entry.type === 'signal') {
      const waiter = [...this.#steps.values()].findLast(
        ({ kind, name, state }) => kind === 'waitFor' && name === entry.name && state === 'waiting',
      );
      if (waiter) end(waiter, 'succeeded', entry.time);
      else this.#early.push(entry.name);
    }
  }

  history({ state, finishedAt }: Job): RunHistory {
    if (this.#graph) this.#steps.delete(GRAPH_STEP);
    const steps = [...this.#steps.values()];
    if (isFinal(state)) for (const step of steps) end(step, 'cancelled', finishedAt as number);
    return { graph: this.#graph, steps };
  }

  #begin({ key, label, items }: Issued, startedAt: number): void {
    const [kind, name = ''] = LABEL.exec(label)?.slice(1).filter(Boolean) ?? [];
    if (!kind) return;
    const step: MutableStep = {
      key,
      kind: kind as MutableStep['kind'],
      name,
      node: key.startsWith('node ') ? key.slice('node '.length) : undefined,
      state: kind === 'sleep' || kind === 'waitFor' ? 'waiting' : 'running',
      startedAt,
      endedAt: undefined,
      items: items && { total: items[0], succeeded: 0, failed: 0 },
    };
    this.#steps.set(key, step);
    this.#tolerances.set(key, items?.[1] ?? 0);
    const early = kind === 'waitFor' ? this.#early.indexOf(name) : -1;
    if (early >= 0 && this.#early.splice(early, 1)) end(step, 'succeeded', startedAt);
  }

  #endItem(entry: Ended): void {
    const { key, item, time, value, cancelled } = entry;
    const step = this.#steps.get(key);
    if (key === GRAPH_STEP) this.#graph = graphIn(value);
    if (!step || this.#endedItems.has(`${item} ${key}`)) return;
    this.#endedItems.add(`${item} ${key}`);
    const { total = 1, succeeded = 0, failed = 0 } = step.items ?? {};
    const items = hasFailed(entry)
      ? { total, succeeded, failed: failed + 1 }
      : { total, succeeded: succeeded + 1, failed };
    step.items &&= items;
    if (items.failed > (this.#tolerances.get(key) ?? 0)) end(step, cancelled ? 'cancelled' : 'failed', time);
    else if (items.succeeded + items.failed === total) end(step, 'succeeded', time);
  }
}

function end(step: MutableStep | undefined, state: MutableStep['state'], endedAt: number): void {
  if (step && step.endedAt === undefined) Object.assign(step, { state, endedAt });
}

/** An eager workflow may have a step of that name too, and a graph may hold a type that is unknown here. */
function graphIn(bytes: Uint8Array | undefined): Graph | undefined {
  try {
    const graph = decode<Graph>(bytes);
    return graph.format === 1 && Array.isArray(graph.nodes) ? printable(graph) : undefined;
  } catch {
    return undefined;
  }
}
