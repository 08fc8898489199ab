import { decode, type MaybePromise } from '../../../base/codec/codec.ts';
import { JobCancelledError, TimeoutError, UsageError } from '../../../base/errors.ts';
import { addToList } from '../../../base/maps.ts';
import type { Limits } from '../../../base/options/limits.ts';
import { validate } from '../../../base/options/schema.ts';
import { Alarm } from '../../../base/time/alarm.ts';
import { nextTurn } from '../../../base/time/next-turn.ts';
import { monotonicNow } from '../../../base/time/real-time.ts';
import { waitAtMost } from '../../../base/time/wait-at-most.ts';
import type { JobContext } from '../../../contracts/task.ts';
import type { Run } from '../../../model/fields/workflow.ts';
import { orderIn } from '../../../model/job-rules.ts';
import type { Definition } from '../../../model/tasks/definition.ts';
import type { Assignment } from '../../../queue/assignment.ts';
import { captureChunk } from '../../../worker/attempts/output-writer.ts';
import { type DatedEntry, effectiveEntries } from '../journal/effective-entries.ts';
import { type Entry, type Issued, type Page, type Stopped, valueIn } from '../journal/entries.ts';
import { NondeterminismError } from '../program/nondeterminism-error.ts';
import type { Program } from '../program/operations.ts';
import { noSignal } from '../program/wait-errors.ts';
import { Call } from './call.ts';
import { JournalledOperations, type ReplayState } from './journalled-operations.ts';
import { Patch, StepOperation, Wait } from './local-operations.ts';
import type { Operation } from './operation.ts';
import { OperationTable } from './operation-table.ts';
import { RunOutput } from './run-output.ts';

/** How long replay waits for code that awaits something of its own, before it takes the code to have changed. */
const REPLAY_TIMEOUT = 1000;

export type Ending =
  { readonly value: unknown } | { readonly error: unknown } | { readonly input: MaybePromise<Uint8Array> };

/**
 * One run's code, replayed to the end of its journal. The code gets each arrival in a separate turn of the event loop,
 * both live and on replay, so a race has the same winner each time. A suspended one is simply left waiting.
 */
export class Instance implements ReplayState {
  readonly table: OperationTable;
  readonly output: RunOutput;
  readonly definition: Definition;
  readonly limits: Limits;
  readonly seed: string;
  readonly signal: AbortSignal;
  readonly parallelism: number | undefined;
  readonly ahead = new Set<string>();
  /** Rings when the code asks for something or ends. */
  readonly activity = new Alarm();
  readonly run: Run;
  readonly program: Program;
  context: JobContext;
  untaken: ReadonlySet<string> = new Set();
  replaying = false;
  time: number;
  /** The number of the next page. */
  cursor: number;
  /** The size of the values that the code has been given, and may still hold. */
  bytes = 0;
  ending: Ending | undefined;
  /** Set while the run is suspended. It is called if the code moves anyway, having awaited something outside `ctx`. */
  onStrayActivity: (() => void) | undefined;
  /** Why the run must stop, and how many operations there were when the code was told. */
  stopped: { readonly reason: Error; readonly after: number } | undefined;
  readonly #controller = new AbortController();
  readonly #descriptions = new WeakMap<Operation, Promise<Issued | undefined>>();
  /** For a graph: `#early` has the entries of nodes that it has not reached, and `#due` those of nodes just reached. */
  readonly #early = new Map<string, DatedEntry[]>();
  #due: DatedEntry[] = [];
  /** The epoch that the code has been brought to. */
  #epoch = 0;
  /** The code moves only while this is so. At other times, only the functions of its steps run. */
  #isAdvancing = false;

  constructor(definition: Definition, program: Program, assignment: Assignment, context: JobContext, limits: Limits) {
    this.run = assignment.run as Run;
    this.table = new OperationTable(limits.historyLength);
    this.output = new RunOutput(limits.valueBytes);
    this.definition = definition;
    this.program = program;
    this.limits = limits;
    this.context = context;
    this.seed = `${assignment.id} ${orderIn(assignment.token)} ${this.run.first}`;
    this.signal = this.#controller.signal;
    this.parallelism = assignment.parallelism;
    this.time = this.run.startedAt;
    this.cursor = this.run.first;
  }

  /** The journal has the mark of a `ctx.patched` that this code never asked about, so newer code may have written it. */
  get hasUnknownPatch(): boolean {
    return [...this.#early.keys()].some((key) => key.startsWith('patch '));
  }

  /** The same run before any replay, which will pass over the marks of these patches. */
  without(untaken: ReadonlySet<string>, assignment: Assignment): Instance {
    return Object.assign(new Instance(this.definition, this.program, assignment, this.context, this.limits), {
      untaken,
    });
  }

  /** Checks the run's input. It is wrapped, since it may have a `then`. */
  async inputFrom(bytes: Uint8Array | undefined): Promise<{ input: unknown }> {
    const { name, input: schema } = this.definition;
    const place = { action: `Cannot run "${name}"`, root: 'input' };
    return { input: schema ? await validate(schema, decode(bytes), place) : decode(bytes) };
  }

  issue(operation: Operation): void {
    if (this.ending) return;
    this.table.add(operation);
    if (operation instanceof Patch) operation.resolve(() => undefined);
    this.ahead.delete(operation.key);
    this.#due = this.#due.concat(this.#early.get(operation.key) ?? []);
    this.#early.delete(operation.key);
    this.#onActivity();
  }

  emit(value: unknown): void {
    if (this.ending) return;
    if (!this.#isAdvancing && [...this.table.pending].some((one) => one instanceof StepOperation && one.started))
      throw new UsageError('A step cannot emit, since a replay skips it. Emit its result after it, or call a task.');
    this.output.add(captureChunk(this.definition, value, this.limits), this.replaying);
  }

  continueWith(input: MaybePromise<Uint8Array>): void {
    if (input instanceof Promise) input.catch(() => {});
    this.#end({ input });
  }

  /** Feeds the code these pages. With `start`, it first starts the code on that input. */
  async advance(pages: readonly Page[], replaying: boolean, start?: { input: unknown }): Promise<void> {
    const lines = effectiveEntries(pages, this.run.epoch, this.cursor).filter(
      ({ entry }) => entry.type !== 'issued' || !this.untaken.has(entry.key),
    );
    this.cursor += pages.length;
    for (const { entry } of lines) this.bytes += valueIn(entry)?.length ?? 0;
    this.replaying = replaying && lines.length > 0;
    this.#isAdvancing = true;
    for (const { entry } of lines)
      if (entry.type === 'issued' && !this.table.all.has(entry.key)) this.ahead.add(entry.key);
    if (start) {
      const operations = new JournalledOperations(this);
      new Promise((resolve) => resolve(this.program.run(start.input, operations))).then(
        (value) => this.#end({ value }),
        (error) => this.#end({ error }),
      );
      await nextTurn();
    }
    for (const line of lines) {
      this.#enter(line.epoch);
      for (let next: DatedEntry | undefined = line; next; next = this.#due.shift()) {
        if (next.entry.type === 'issued') await this.#match(next, next.entry);
        else if (this.#apply(next)) await nextTurn();
      }
    }
    this.#enter(this.run.epoch);
    this.replaying = false;
    this.#isAdvancing = false;
  }

  /** Gives nothing for an operation whose input has turned out bad, which then rejects as if it had never been. */
  describe(operation: Operation): Promise<Issued | undefined> {
    const refuse = async (error: unknown): Promise<undefined> => {
      this.table.unrecorded.delete(operation);
      operation.reject(error);
      await nextTurn();
    };
    const description = this.#descriptions.get(operation) ?? (async () => operation.describe())().catch(refuse);
    this.#descriptions.set(operation, description);
    return description;
  }

  #enter(epoch: number): void {
    if (epoch > this.#epoch) for (const call of this.table.pending) if (call instanceof Call) call.retried();
    this.#epoch = epoch;
  }

  #end(ending: Ending): void {
    this.ending ??= ending;
    this.#onActivity();
  }

  #onActivity(): void {
    this.activity.ring();
    this.onStrayActivity?.();
    this.onStrayActivity = undefined;
  }

  async #match(line: DatedEntry, entry: Issued): Promise<void> {
    const { table, program } = this;
    const isPatch = entry.key.startsWith('patch ');
    const operation = program.ordered && !isPatch ? await this.#nextInOrder() : table.all.get(entry.key);
    // A patch whose old branch has been removed is no longer asked about.
    if (!operation && (isPatch || !program.ordered)) return addToList(this.#early, entry.key, line);
    const issued = operation && (await this.describe(operation));
    if (!operation || issued?.key !== entry.key || issued.digest !== entry.digest) {
      const instead = issued ? `asks for ${issued.label}` : this.ending ? 'ends there' : 'asks for nothing there';
      throw new NondeterminismError(this.context.id, entry.label, instead);
    }
    table.unrecorded.delete(operation);
    // A wait whose timeout failed the run starts over when that is retried.
    const renewed =
      operation instanceof Wait && operation.signal && entry.wait !== undefined && line.epoch < this.run.epoch;
    operation.record(renewed ? { ...entry, at: this.run.since + (entry.wait as number) } : entry, line.page);
  }

  async #nextInOrder(): Promise<Operation | undefined> {
    for (
      const giveUpAt = monotonicNow() + REPLAY_TIMEOUT;
      ;
      await waitAtMost(REPLAY_TIMEOUT / 10, this.activity.wait())
    ) {
      for (const operation of this.table.unrecorded) {
        if (!(operation instanceof Patch) && (await this.describe(operation))) return operation;
      }
      if (this.ending || monotonicNow() > giveUpAt) return undefined;
    }
  }

  /** Gives true if the code has something to react to. */
  #apply(line: DatedEntry): boolean {
    const entry: Entry = line.entry;
    if (entry.type === 'issued' || entry.type === 'failed') return false;
    const operation = 'key' in entry ? this.table.all.get(entry.key) : undefined;
    if ('key' in entry && !operation) addToList(this.#early, entry.key, line);
    if (entry.type === 'launched') (operation as Call | undefined)?.launched(entry, line.epoch === this.#epoch);
    if (entry.type === 'launched' || ('key' in entry && (operation?.settled ?? true))) return false;

    this.time = Math.max(this.time, entry.time);
    if (entry.type === 'ended') return (operation as Operation).end(entry);
    if (entry.type === 'signal' && this.ending) this.table.signals.push(entry);
    else if (entry.type === 'signal') this.table.receive(entry);
    else if (entry.type === 'stopped') this.#stop(entry);
    else this.#fire(operation as Wait);
    return true;
  }

  #fire(wait: Wait): void {
    if (wait.signal) wait.reject(noSignal(this.context.id, wait.signal, wait.wait as number));
    else wait.resolve(() => undefined);
  }

  #stop({ timeout }: Stopped): void {
    if (this.stopped || this.ending) return;
    const reason = timeout ? new TimeoutError(this.definition.name, timeout) : new JobCancelledError(this.context.id);
    this.stopped = { reason, after: this.table.all.size };
    if (!this.table.abortAll(reason)) this.table.unthrown = reason;
    this.#controller.abort(reason);
  }
}
