import {
  type Component,
  type ComputedRef,
  computed,
  defineComponent,
  type InjectionKey,
  inject,
  type MaybeRefOrGetter,
  type Plugin,
  type PropType,
  provide,
  shallowRef,
  toRaw,
  toValue,
  watchPostEffect,
} from 'vue';
import { UsageError } from '../../core/base/errors.ts';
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

/** Each field of a view, as a ref. */
export type Refs<View> = { readonly [Field in keyof View]: ComputedRef<View[Field]> };

type Given<T> = MaybeRefOrGetter<T | null | undefined>;

const SOURCE: InjectionKey<Given<JobSource>> = Symbol.for('tidework.source');

/**
 * Gives the composables below it an app, or a client from `connect`. While `app` is undefined, as on a server or
 * before `createApp` has resolved, they are loading.
 */
export const TideworkProvider: Component<{ app?: JobSource | undefined }> = /* @__PURE__ */ defineComponent({
  props: { app: Object as PropType<JobSource> },
  setup(props, { slots }) {
    provide(SOURCE, () => props.app);
    return () => slots.default?.();
  },
});

/** The same for a whole Vue app: `vueApp.use(tidework(app))`. */
export function tidework(app: Given<JobSource>): Plugin<[]> {
  return { install: (vueApp) => void vueApp.provide(SOURCE, () => toValue(app)) };
}

/** Private fields cannot be read through a reactive proxy. */
const plain = <T>(given: Given<T>): T | undefined => toRaw(toValue(given)) ?? undefined;

function useSource(): ComputedRef<JobSource | undefined> {
  const source = inject(SOURCE, null);
  if (!source)
    throw new UsageError("Tidework's composables need a <TideworkProvider :app> above them, or use(tidework(app)).");
  return computed(() => plain(source));
}

function useFeed<View extends object>(make: () => Feed<View>): Refs<View> {
  const feed = computed(make);
  const latest = shallowRef<[Feed<View>, View]>();
  // This effect does not run on a server, nor before hydration, and it stops with the component.
  watchPostEffect((onCleanup) => {
    const own = feed.value;
    const subscription = own.views?.subscribe((view) => {
      latest.value = [own, view];
    });
    onCleanup(() => subscription?.unsubscribe());
  });
  const view = computed(() => (latest.value?.[0] === feed.value ? latest.value[1] : feed.value.initial));
  return Object.fromEntries(
    Object.keys(view.value).map((field) => [field, computed(() => view.value[field as keyof View])]),
  ) as Refs<View>;
}

/** Changes only when the filter's content does. */
function useStable<Filter>(filter: Given<Filter>): () => Filter {
  const text = computed(() => JSON.stringify(toValue(filter) ?? {}));
  return () => JSON.parse(text.value);
}

/** Follows a job, through any retry. For an id, name the task to get its types: `useJob<typeof resize>(id)`. */
export function useJob<T extends AnyTask = TaskRef>(id: Given<string>): Refs<JobView<ResultOf<T>, InputOf<T>>>;
export function useJob<Result, Input>(job: Given<JobHandle<Result, Input>>): Refs<JobView<Result, Input>>;
export function useJob(job: Given<JobHandle | string>): Refs<JobView> {
  const [source, given] = [useSource(), computed(() => plain(job))];
  return useFeed(() => jobFeed(source.value, given.value));
}

/** What a job has emitted, from its first chunk on, through any retry. */
export function useOutput<T extends AnyTask = TaskRef>(id: Given<string>): Refs<OutputView<ChunkOf<T>>>;
export function useOutput<Chunk>(job: Given<JobHandle<unknown, unknown, Chunk>>): Refs<OutputView<Chunk>>;
export function useOutput(job: Given<JobHandle | string>): Refs<OutputView> {
  const [source, given] = [useSource(), computed(() => plain(job))];
  return useFeed(() => outputFeed(source.value, given.value));
}

/** A live page of jobs, newest first. */
export function useJobs(filter?: Given<JobFilter>): Refs<JobsView> {
  const [source, stable] = [useSource(), useStable(filter)];
  return useFeed(() => jobsFeed(source.value, stable()));
}

/**
 * The unfinished jobs with their inputs, oldest first, to lay over the server's data. Name the task to get its types:
 * `usePending<typeof saveNote>({ task: 'saveNote' })`.
 */
export function usePending<T extends AnyTask = TaskRef>(
  filter?: Given<PendingFilter>,
  options?: PendingOptions,
): Refs<PendingView<ResultOf<T>, InputOf<T>>> {
  const [source, stable] = [useSource(), useStable(filter)];
  return useFeed(() => pendingFeed(source.value, stable(), options)) as never;
}

/** The live number of jobs in each state. */
export function useJobCounts(filter?: Given<CountFilter>): Refs<CountsView> {
  const [source, stable] = [useSource(), useStable(filter)];
  return useFeed(() => countsFeed(source.value, stable()));
}

/**
 * Starts jobs of a task, and follows the latest.
 *
 * @example
 * import { task } from 'tidework';
 * import { useTask } from 'tidework/vue';
 * const greet = task({ name: 'greet' }, (name: string) => `Hello, ${name}`);
 * export default { setup: () => useTask(greet), template: `<button @click="start('tide')">{{ result }}</button>` };
 */
export function useTask<Input = unknown, Result = unknown>(
  task: MaybeRefOrGetter<TaskRef<Input, Result> | string>,
): Refs<TaskView<Input, Result>> & TaskActions<Input, Result> {
  const source = useSource();
  const starter = newStarter(() => [source.value, plain(task) as TaskRef]);
  return { ...useFeed(() => starter), ...starter.actions } as never;
}
