// A run's journal is a list of pages, each the entries of one commit. This is its stored format, in MessagePack.

import type { JobRequest } from '../../../model/job-request.ts';
import type { AttemptRequest } from '../../../queue/attempt-requests.ts';

/** The key of a graph's first step, whose value is the graph. */
export const GRAPH_STEP = 'step graph 1';

type Bytes = Uint8Array | undefined;

/** The code asked for something. `key` names it in all later entries. */
export interface Issued {
  readonly type: 'issued';
  readonly key: string;
  /** `label` is for people to read. `digest` is of the input, and is compared on replay. */
  readonly label: string;
  readonly digest?: string | undefined;
  /** The size of a map, and how many of its items may fail. */
  readonly items?: readonly [total: number, tolerance: number] | undefined;
  /** A timer's length, and when it ends, which the store fills in. */
  readonly wait?: number | undefined;
  readonly at?: number | undefined;
}

/** These items of a call have their jobs. A call that is not a map has the one item 0. */
export interface Launched {
  readonly type: 'launched';
  readonly key: string;
  readonly items: readonly number[];
}

/** An item or a step has ended: with a value, with an error, or by a cancel. */
export interface Ended {
  readonly type: 'ended';
  readonly key: string;
  readonly item: number;
  readonly time: number;
  readonly value?: Bytes;
  readonly error?: Bytes;
  readonly cancelled?: true | undefined;
  /** The child is a workflow whose code has acted on its failure, so it cannot be resumed. */
  readonly acted?: true | undefined;
}

export interface Fired {
  readonly type: 'fired';
  readonly key: string;
  readonly time: number;
}

export interface Signal {
  readonly type: 'signal';
  readonly name: string;
  readonly time: number;
  readonly value: Bytes;
}

/** The run was cancelled, or its timeout ran out. */
export interface Stopped {
  readonly type: 'stopped';
  readonly time: number;
  readonly timeout?: number | undefined;
}

/** The run failed. If it is retried, the failures of these operations are void. */
export interface Failed {
  readonly type: 'failed';
  readonly redo: readonly string[];
}

export type Arrival = Ended | Fired | Signal | Stopped;
export type Entry = Issued | Launched | Arrival | Failed;

export interface Page {
  readonly epoch: number;
  readonly time?: number;
  readonly entries: readonly Entry[];
}

export function valueIn(entry: Entry): Bytes {
  return 'value' in entry ? entry.value : undefined;
}

export function hasFailed({ error, cancelled }: Ended): boolean {
  return error !== undefined || cancelled === true;
}

export interface PagesRequest extends AttemptRequest<Pages> {
  readonly kind: 'pages';
  readonly from: number;
  readonly withInput: boolean;
}

export interface Pages {
  readonly pages: Page[];
  readonly input: Bytes;
}

export interface Launch {
  readonly key: string;
  readonly items: readonly number[];
  readonly requests: readonly JobRequest[];
  /** Nobody waits for the job, and the operation's value is its id. */
  readonly detached: boolean;
  /** A cancel of the run ends these jobs. */
  readonly cancellable?: true | undefined;
}

/** What a run's code has done, and what it waits for. It is one transaction, which adds at most one page. */
export interface SyncRequest extends AttemptRequest<Synced> {
  readonly kind: 'sync';
  /** The number of the page that it would add. */
  readonly cursor: number;
  /** The app's `historyBytes`. */
  readonly mostBytes: number | undefined;
  readonly entries: readonly (Issued | Ended | Failed)[];
  readonly launches: readonly Launch[];
  /** The ids of the children to cancel. */
  readonly cancels: readonly string[];
  /** What will arrive at these times. Without this list nothing arrives, since the run is ending. */
  readonly timers?: readonly (Fired | Stopped)[] | undefined;
  readonly verdict?: 'acted' | 'diverged' | 'resumable' | undefined;
  /** Starts an empty journal, with this input and with the signals that nobody has waited for. */
  readonly afresh?: { readonly input: Bytes; readonly signals: readonly Signal[] } | undefined;
}

export interface Synced {
  readonly page: Page | undefined;
  /** More has arrived than one page takes. */
  readonly more: boolean;
}
