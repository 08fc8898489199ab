'use client';

import {
  type Context,
  createContext,
  createElement,
  type ReactElement,
  type ReactNode,
  useContext,
  useEffect,
  useMemo,
  useRef,
  useState,
} from 'react';
import { UsageError } from '../../core/base/errors.ts';
import { perThread } from '../../core/base/per-thread.ts';
import type { CountFilter, JobFilter, JobHandle, PendingFilter, PendingOptions } from '../../core/contracts/job.ts';
import type { AnyTask, ChunkOf, InputOf, ResultOf, TaskRef } from '../../core/contracts/task.ts';
import {
  type CountsView,
  countsFeed,
  type Feed,
  type JobSource,
  type JobsView,
  type JobView,
  jobFeed,
  jobsFeed,
  outputFeed,
  type PendingView,
  pendingFeed,
} from './feeds.ts';
import type { OutputView } from './followed-output.ts';
import { newStarter, type TaskActions, type TaskView } from './starter.ts';

export type { CountsView, JobSource, JobsView, JobView, PendingView } from './feeds.ts';
export type { OutputView } from './followed-output.ts';
export type { TaskActions, TaskView } from './starter.ts';

type SourceContext = Context<JobSource | undefined | null>;

/** One for each React, so that hooks find a provider from another copy of Tidework. */
const contexts: WeakMap<object, SourceContext> = perThread('reactContexts', () => new WeakMap());
const Source = contexts.get(createContext) ?? createContext<JobSource | undefined | null>(null);
contexts.set(createContext, Source);

/**
 * Gives the hooks below it an app, or a client from `connect`. While `app` is undefined, as on a server or before
 * `createApp` has resolved, they are loading.
 */
export function TideworkProvider({
  app,
  children,
}: {
  readonly app: JobSource | undefined;
  readonly children?: ReactNode;
}): ReactElement {
  return createElement(Source.Provider, { value: app ?? undefined }, children);
}

function useSource(): JobSource | undefined {
  const source = useContext(Source);
  if (source === null) throw new UsageError("Tidework's hooks need a <TideworkProvider app={app}> above them.");
  return source;
}

function useFeed<View>(feed: Feed<View>): View {
  const [latest, setLatest] = useState<[Feed<View>, View]>();
  useEffect(() => {
    const subscription = feed.views?.subscribe((view) => setLatest([feed, view]));
    return () => subscription?.unsubscribe();
  }, [feed]);
  // What an earlier feed gave is never shown for this one, not even for a frame.
  return latest?.[0] === feed ? latest[1] : feed.initial;
}

/** The same object for as long as its content is, so that a filter can be written in place. */
function useStable<Filter>(filter: Filter): Filter {
  const text = JSON.stringify(filter ?? {});
  return useMemo(() => JSON.parse(text), [text]);
}

/** Follows a job, through any retry. For an id, name the task to get its types: `useJob<typeof resize>(id)`. */
export function useJob<T extends AnyTask = TaskRef>(id: string | null | undefined): JobView<ResultOf<T>, InputOf<T>>;
export function useJob<Result, Input>(job: JobHandle<Result, Input> | null | undefined): JobView<Result, Input>;
export function useJob(job: JobHandle | string | null | undefined): JobView {
  const source = useSource();
  // A handle may be made anew at each render, so its id is what counts.
  const id = typeof job === 'string' ? job : job?.id;
  return useFeed(useMemo(() => jobFeed(source, job), [source, id]));
}

/** What a job has emitted, from its first chunk on, through any retry. */
export function useOutput<T extends AnyTask = TaskRef>(id: string | null | undefined): OutputView<ChunkOf<T>>;
export function useOutput<Chunk>(job: JobHandle<unknown, unknown, Chunk> | null | undefined): OutputView<Chunk>;
export function useOutput(job: JobHandle | string | null | undefined): OutputView {
  const source = useSource();
  const id = typeof job === 'string' ? job : job?.id;
  return useFeed(useMemo(() => outputFeed(source, job), [source, id]));
}

/** A live page of jobs, newest first. */
export function useJobs(filter?: JobFilter): JobsView {
  const [source, stable] = [useSource(), useStable(filter)];
  return useFeed(useMemo(() => jobsFeed(source, stable), [source, stable]));
}

/**
 * The unfinished jobs with their inputs, oldest first, to lay over the server's data. Name the task to get its types:
 * `usePending<typeof saveNote>({ task: 'saveNote' })`.
 */
export function usePending<T extends AnyTask = TaskRef>(
  filter?: PendingFilter,
  options?: PendingOptions,
): PendingView<ResultOf<T>, InputOf<T>> {
  const [source, stable] = [useSource(), useStable(filter)];
  // A function that is written in place is new at each render, and must not start the list anew.
  const refresh = useRef(options?.refresh);
  refresh.current = options?.refresh;
  const [refreshes, failed] = [!!options?.refresh, options?.failed];
  const feed = useMemo(
    () => pendingFeed(source, stable, { failed, refresh: refreshes ? (jobs) => refresh.current?.(jobs) : undefined }),
    [source, stable, refreshes, failed],
  );
  return useFeed(feed) as never;
}

/** The live number of jobs in each state. */
export function useJobCounts(filter?: CountFilter): CountsView {
  const [source, stable] = [useSource(), useStable(filter)];
  return useFeed(useMemo(() => countsFeed(source, stable), [source, stable]));
}

/**
 * Starts jobs of a task, and follows the latest. Its functions stay the same from render to render.
 *
 * @example
 * import { task } from 'tidework';
 * import { useTask } from 'tidework/react';
 * const greet = task({ name: 'greet' }, (name: string) => `Hello, ${name}`);
 * export function useGreeting() {
 *   const { start, result, pending } = useTask(greet);
 *   return { onClick: () => start('tide'), text: pending ? 'Working…' : result };
 * }
 */
export function useTask<Input = unknown, Result = unknown>(
  task: TaskRef<Input, Result> | string,
): TaskView<Input, Result> & TaskActions<Input, Result> {
  const current = useRef<[JobSource | undefined, TaskRef | string]>([undefined, '']);
  // This is set during the render, since a child's effect may call `start` before this component's own have run.
  current.current = [useSource(), task as TaskRef];
  const [starter] = useState(() => newStarter(() => current.current));
  return { ...useFeed(starter), ...starter.actions } as never;
}
