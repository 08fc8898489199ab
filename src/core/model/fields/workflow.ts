/** The fields of a workflow's job, and of the jobs that it calls. An agent's job has a `run` too. */
export interface WorkflowFields {
  readonly run?: Run | undefined;
  /** The run's inbox may hold results or signals. */
  readonly hasInbox?: true | undefined;
  readonly parentCall?: ParentCall | undefined;
  /** The parent workflow has not yet been told of this job's end. */
  readonly mustNotifyParent?: true | undefined;
  /** The job is not deleted before this time, since it is part of a run that has not ended. */
  readonly retainUntil?: number | undefined;
}

/** The state of a run, from its first claim on. */
export interface Run {
  /** The journal's pages are numbered from `first` up to `next`. Those from `purged` up to `first` await deletion. */
  readonly purged: number;
  readonly first: number;
  readonly next: number;
  /** The size of the values in the journal that began at this page. */
  readonly bytes?: readonly [first: number, bytes: number];
  /** Some of its pages have a second record, for their large values. */
  readonly hasLargeValues?: true;
  /** When this journal began. */
  readonly startedAt: number;
  /** Counts retries and fresh starts. */
  readonly epoch: number;
  /** When this epoch began. */
  readonly since: number;
  /** When the job was last claimed. */
  readonly wokeAt?: number;
  /** At this time and page, the store's clock was found to have been put back `by` this much. Earlier timers may be late. */
  readonly rewound?: { readonly at: number; readonly page: number; readonly by: number };
  /** What the next claim must begin: another epoch on the same journal, or one on an empty journal. */
  readonly begin?: 'retry' | 'afresh' | undefined;
  /** A cancel was `asked` for, or the run's code has been `told` of it. */
  readonly cancel?: 'asked' | 'told' | undefined;
  /** How the run failed. Its code `acted` on the failure, and so cannot be resumed, or `diverged` from its journal. */
  readonly verdict?: 'acted' | 'diverged' | undefined;
  /** Set while the run may have unfinished children. When it ends they are cancelled in batches, and this is the cursor. */
  readonly calling?: string | undefined;
}

/** The call that a child job answers. `order`, `first` and `epoch` are those of the run that made the call. */
export interface ParentCall {
  readonly order: string;
  readonly first: number;
  readonly epoch: number;
  readonly key: string;
  readonly item: number;
  /** The id of the outermost workflow that waits for the child. */
  readonly top: string;
  /** The child was called again while it cleaned up after a cancel, so it restarts when that is done. */
  readonly again?: true | undefined;
  /** A cancel of the parent ends the child. That is not so for a teardown, or for other calls that clean up. */
  readonly cancellable?: true | undefined;
}

/** Begins the run, or whatever a retry or a fresh start has asked for. */
export function claimedRun(run: Run | undefined, now: number): Run {
  if (!run) return { purged: 0, first: 0, next: 0, startedAt: now, epoch: 0, since: now };
  if (!run.begin) return run;
  const cancel: Run['cancel'] = run.cancel && 'asked';
  const retried = { ...run, begin: undefined, epoch: run.epoch + 1, since: now, cancel };
  // A number is skipped, so that no two journals have the same first page.
  return run.begin === 'retry' ? retried : { ...retried, first: run.next + 1, next: run.next + 1, startedAt: now };
}

/** A run whose code diverged has no failure to redo, so it resumes in the same epoch. */
export function retriedRun(run: Run, afresh: boolean): Run {
  const begin = afresh || run.begin === 'afresh' ? 'afresh' : run.verdict === 'diverged' ? undefined : 'retry';
  return { ...run, begin, verdict: undefined, calling: '' };
}
