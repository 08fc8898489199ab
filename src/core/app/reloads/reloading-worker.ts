// Keeps what `work()` started on the latest code, while a dev server evaluates modules again.

import type { CallSite } from '../../base/call-sites/call-site.ts';
import { textOf } from '../../base/call-sites/code-text.ts';
import { callerOf, compareSites, isUnderDevServer } from '../../base/call-sites/compare-sites.ts';
import { modifiedAt } from '../../base/call-sites/files.ts';
import { framesOf } from '../../base/call-sites/frames.ts';
import { nodeProcess } from '../../base/node-builtin.ts';
import { perThread } from '../../base/per-thread.ts';
import { nextTurn } from '../../base/time/next-turn.ts';
import type { Logger } from '../../contracts/logger.ts';
import type { TaskSpec } from '../../model/task-spec.ts';
import type { Definition } from '../../model/tasks/definition.ts';
import type { Registry } from '../../model/tasks/registry.ts';
import type { Database } from '../../queue/records/database.ts';
import { type DefinitionListener, definitionListeners, latestDefinitions } from '../../tasks/definition-events.ts';
import { identityOf, openApps, shareJobs } from '../../tasks/open-apps.ts';
import { relationOf } from '../../tasks/same-task.ts';
import { DEFAULT_GRACE } from '../../worker/settings.ts';
import type { Worker } from '../../worker/worker.ts';

/** One call of `work()`. */
interface WorkCall {
  readonly database: Database;
  readonly registry: Registry;
  readonly logger: Logger;
  readonly site: CallSite;
  /** The same text for calls that serve the same queues and tasks. */
  readonly signature: string;
  /** Where handlers run: in this thread, on threads that load the source, or on threads that run a build. */
  readonly runsOn: 'this thread' | 'source' | 'build';
  /** `work()` was given a module's exports, so the worker should also take a task that an edit adds to them. */
  readonly takesNewTasks: boolean;
  /** Makes the worker that was asked for or, with `tasks`, one that runs just those in this thread. */
  make(tasks?: readonly Definition[]): Promise<Worker>;
  /** Declares the schedule of a launch plan. */
  declare(task: TaskSpec): Promise<void>;
}

const running: Set<ReloadingWorker> = perThread('workers', () => new Set());

/** Other workers read the public members, and may come from another copy of this class, so those cannot be private. */
export class ReloadingWorker {
  readonly call: WorkCall;
  /** The definitions that `work()` was called with. */
  readonly given = new Set<Definition>();
  /** One of its tasks has been evaluated again since it started. */
  sawReload = false;
  #main: Worker;
  /** The workers that this has started and that have not stopped, the main one included. */
  readonly #workers = new Set<Worker>();
  /** This thread's definition of each of its tasks, as the worker has it. For threads there may be none. */
  readonly #known = new Map<string, Definition | undefined>();
  /** The tasks whose handlers come from the app's registry, where replacing one is enough. */
  readonly #inThisThread = new Set<string>();
  /** Where the worker's tasks had been defined when it started. */
  #firstSites: CallSite[] = [];
  readonly #startedAt = Date.now();
  readonly #unchanged = new WeakSet<Definition>();
  #reloading: Promise<void> = Promise.resolve();
  #restartPending = false;
  #stopped = false;

  constructor(call: WorkCall, main: Worker) {
    this.call = call;
    this.#main = main;
    this.#workers.add(main);
  }

  async start(): Promise<void> {
    for (const earlier of running) if (this.#replaces(earlier)) void earlier.stop(DEFAULT_GRACE);
    running.add(this);
    await this.#main.start();
    const { registry, runsOn } = this.call;
    for (const name of this.#main.executor.specs().keys()) {
      this.#known.set(name, (runsOn === 'this thread' ? registry : latestDefinitions).get(name));
      if (runsOn !== 'this thread') continue;
      this.#inThisThread.add(name);
      this.given.add(registry.get(name) as Definition);
    }
    this.#firstSites = [...this.#known.values()].flatMap((known) => known?.site ?? []);
    // Under Bun a file's version is read from the disk, so that must happen before the next edit.
    for (const site of [this.call.site, ...this.#firstSites]) framesOf(site);
    if (!this.#stopped) definitionListeners.add(this.#listener);
  }

  async drain(): Promise<void> {
    await this.#reloading;
    await Promise.all(Array.from(this.#workers, (worker) => worker.drain()));
  }

  async stop(grace: number): Promise<void> {
    this.#stopped = true;
    running.delete(this);
    definitionListeners.delete(this.#listener);
    await Promise.all(Array.from(this.#workers, (worker) => worker.stop(grace)));
  }

  /** Whether this is the earlier call made again by a reload, and not a second worker that the program wants. */
  #replaces({ call: earlier, sawReload }: ReloadingWorker): boolean {
    const { database, site, signature } = this.call;
    const comparison = compareSites(site, earlier.site);
    const sameJobs = shareJobs(database, earlier.database);
    if (comparison === 'edited') return sameJobs || callerOf(site)?.isTopLevel === true;
    if (comparison !== 'repeated' || !sameJobs || signature !== earlier.signature) return false;
    if (isUnderDevServer(site)) return sawReload || database !== earlier.database;
    return sawReload && nodeProcess?.env?.NODE_ENV !== 'production';
  }

  readonly #listener: DefinitionListener = (definition, caller, byName) => {
    const known = this.#known.get(definition.name);
    if (definition === known || this.#unchanged.has(definition)) return;
    // A call by name does not say which definition it means.
    if (byName && !(definition.site && isUnderDevServer(definition.site))) return;
    if (caller) this.#onCalled(definition, caller);
    else if (known) this.#onDefinedAgain(definition, known);
    else this.#onFirstDefined(definition);
  };

  #onDefinedAgain(definition: Definition, known: Definition): void {
    const relation = relationOf(definition, known);
    this.sawReload ||= relation === 'edited' || relation === 'repeated';
    if (relation === 'edited' && !this.#isDefinedPerStore(known)) this.#take(definition);
  }

  #onFirstDefined(definition: Definition): void {
    const { name, site } = definition;
    if (!site) return;
    if (this.#known.has(name)) {
      const isEdited = isUnderDevServer(site) && (modifiedAt(callerOf(site)?.file ?? '') ?? 0) > this.#startedAt;
      if (isEdited) this.#take(definition);
      this.#known.set(name, definition);
      return;
    }
    const isFromEditedFile = this.#firstSites.some((first) => compareSites(site, first) === 'edited');
    if (isFromEditedFile && this.call.takesNewTasks) this.#take(definition);
  }

  /**
   * An unchanged module may be evaluated again to make the tasks of another tenant or worker. So its definition is
   * taken only once a job of it goes to this worker's store, and then along with the tasks that it may call.
   */
  #onCalled(definition: Definition, caller: Database): void {
    if (!shareJobs(caller, this.call.database)) return;
    const isNewer = (one: Definition): boolean => {
      const known = this.#known.get(one.name);
      if (!known || one === known || one !== latestDefinitions.get(one.name)) return false;
      const isAnothers = [...running].some((other) => other.given.has(one));
      return !isAnothers && /edited|repeated/.test(relationOf(one, known));
    };
    if (!isNewer(definition)) this.#unchanged.add(definition);
    else for (const one of [...latestDefinitions.values()].filter(isNewer)) this.#take(one);
  }

  #isDefinedPerStore(known: Definition): boolean {
    return Array.from(openApps, identityOf).some(
      (other) => !shareJobs(other.database, this.call.database) && (other.registry.get(known.name) ?? known) !== known,
    );
  }

  /** From here on, jobs of this task run this definition. */
  #take(definition: Definition): void {
    const { registry, runsOn } = this.call;
    const { name } = definition;
    const known = this.#known.get(name);
    this.#known.set(name, definition);
    if (this.#inThisThread.has(name)) {
      registry.replace(definition);
      this.#later(() => this.call.declare(definition.spec));
    } else if (runsOn === 'source') {
      this.#restart();
    } else if (!isUneditedCopy(definition, known)) {
      // The task is new, or the threads run a build that `next dev` does not make again. Only this thread has its code.
      this.#main.executor.forget?.(name);
      this.#inThisThread.add(name);
      registry.replace(definition);
      this.#later(async () => void (await this.#startAnother([registry.get(name) as Definition])));
    }
  }

  /** Running jobs finish on the old threads. */
  #restart(): void {
    if (this.#restartPending) return;
    this.#restartPending = true;
    const old = this.#main;
    void old.stop(DEFAULT_GRACE).then(() => this.#workers.delete(old));
    this.#later(async () => {
      this.#restartPending = false;
      this.#main = (await this.#startAnother()) ?? old;
    });
  }

  async #startAnother(tasks?: readonly Definition[]): Promise<Worker | undefined> {
    const worker = await this.call.make(tasks);
    if (this.#stopped) return undefined;
    this.#workers.add(worker);
    await worker.start().catch(async (error) => {
      await worker.stop(0);
      throw error;
    });
    return worker;
  }

  /** Runs the step in a later turn of the event loop, when the rest of the module has been evaluated. */
  #later(step: () => Promise<void>): void {
    this.#reloading = this.#reloading
      .then(nextTurn)
      .then(() => (this.#stopped ? undefined : step()))
      .catch((error) => {
        if (!this.#stopped) this.call.logger.error('A worker cannot load the edited tasks.', error);
      });
  }
}

/** When `next dev` first evaluates a module for another bundle, that looks like an edit and is none. */
function isUneditedCopy({ site }: Definition, known: Definition | undefined): boolean {
  const other = known?.site;
  return Boolean(site && other && site.copy !== other.copy && textOf(site.given, true) === textOf(other.given, true));
}
