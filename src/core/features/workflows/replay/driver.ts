import { hasCode, TideworkError } from '../../../base/errors.ts';
import { CLOCK_SLACK } from '../../../base/time/clock.ts';
import { monotonicNow } from '../../../base/time/real-time.ts';
import { waitAtMost } from '../../../base/time/wait-at-most.ts';
import type { Run } from '../../../model/fields/workflow.ts';
import type { Outcome } from '../../../model/outcome.ts';
import type { Assignment } from '../../../queue/assignment.ts';
import type { AttemptRequest } from '../../../queue/attempt-requests.ts';
import type { AttemptHost } from '../../../worker/attempts/host.ts';
import { Pause } from '../../../worker/attempts/pause.ts';
import { handBack, isOfNewerType } from '../../../worker/attempts/stale-code.ts';
import type {
  Ended,
  Fired,
  Issued,
  Launch,
  Page,
  PagesRequest,
  Stopped,
  Synced,
  SyncRequest,
} from '../journal/entries.ts';
import { Call } from './call.ts';
import type { Ending, Instance } from './instance.ts';
import { StepOperation, Wait } from './local-operations.ts';
import { replayWithUntakenPatches } from './untaken-patches.ts';
import { verdictOn } from './verdict.ts';

const BATCH = 1000;
/** How often a run reads its inbox while a step keeps it running. */
const POLL_INTERVAL = 250;
const PAUSE_WITHOUT_STORE = 1000;

type Commands = Pick<SyncRequest, 'entries' | 'launches' | 'cancels'>;
const NO_COMMANDS: Commands = { entries: [], launches: [], cancels: [] };

/** One attempt at a run. It stores what the code asks for and feeds it what arrives, until the code ends or must wait. */
export class Driver {
  /** It is replaced if the run has to be replayed in another way. */
  instance: Instance;
  readonly #assignment: Assignment;
  readonly #host: AttemptHost;
  readonly #steps = new Set<StepOperation>();
  readonly #endedSteps: Ended[] = [];

  constructor(instance: Instance, assignment: Assignment, host: AttemptHost) {
    this.instance = instance;
    this.#assignment = assignment;
    this.#host = host;
  }

  /** Gives the workflow's result, or throws its error or a `Pause`. */
  async drive(fresh: boolean): Promise<unknown> {
    const { signal } = this.instance.context;
    signal.addEventListener('abort', () => this.instance.activity.ring());
    try {
      await this.#catchUp(fresh).catch((error) => this.#afterFailedReplay(error));
      const { cursor, run } = this.instance;
      await this.#syncUntilDone(signal, cursor > run.first || this.#assignment.run?.cancel !== undefined);
      return await this.#conclude(this.instance.ending as Ending);
    } catch (error) {
      if (error !== Object(this.instance.ending).error && hasCode(error, 'NONDETERMINISM'))
        await this.#sync({ verdict: 'diverged' });
      throw error;
    } finally {
      for (const step of this.#steps) step.abort(signal.reason);
    }
  }

  async #catchUp(fresh: boolean): Promise<void> {
    const { cursor } = this.instance;
    let { input } = this.#assignment;
    const pages: Page[] = [];
    while (cursor + pages.length < (this.#assignment.run as Run).next) {
      const withInput = fresh && pages.length === 0;
      const request: PagesRequest = { kind: 'pages', from: cursor + pages.length, withInput };
      const read = await this.#ask(request);
      if (read.pages.length === 0)
        throw new TideworkError('STORE_DAMAGED', 'Part of the journal is missing. Retry it from the start.');
      pages.push(...read.pages);
      input ??= read.input;
    }
    if (!fresh) return this.instance.advance(pages, true);
    const given = await this.instance.inputFrom(input).catch((error) => {
      if (this.#assignment.validated || pages.length > 0) this.#handBack(error);
      throw error;
    });
    return this.instance.advance(pages, true, given);
  }

  /** Rethrows the error, unless a deploy explains it. */
  async #afterFailedReplay(error: unknown): Promise<void> {
    if (!hasCode(error, 'NONDETERMINISM')) throw error;
    const diverged = this.instance;
    if (diverged.hasUnknownPatch || diverged.table.refusal) this.#handBack(diverged.table.refusal ?? error);
    const fits = await replayWithUntakenPatches(diverged, (untaken) => {
      this.instance = diverged.without(untaken, this.#assignment);
      return this.#catchUp(true);
    });
    if (!fits) throw error;
  }

  /** The code has been given an error in place of a value. Nothing that it did about that is stored yet. */
  #handBackIfTypeIsNewer(): void {
    const { refusal } = this.instance.table;
    if (isOfNewerType(refusal)) this.#handBack(refusal);
  }

  /** Leaves the run for a worker with newer code, unless that has been tried for long enough. */
  #handBack(error: unknown): void {
    const outcome = handBack(this.#assignment, error);
    if (outcome) throw new Pause(outcome);
  }

  async #syncUntilDone(signal: AbortSignal, resumed: boolean): Promise<void> {
    const instance = this.instance;
    const { table, activity } = instance;
    // A resumed run reads its inbox first: a cancel must start nothing, and a retry must not repeat a finished call.
    let mustPoll = resumed;
    let polledAt = resumed ? -Infinity : monotonicNow();
    let polled = false;
    for (this.#handBackIfTypeIsNewer(); !instance.ending; this.#handBackIfTypeIsNewer()) {
      signal.throwIfAborted();
      if (!instance.output.isEmpty) await this.#storeOutput();
      const commands = mustPoll ? NO_COMMANDS : await this.#commands();
      if (instance.ending) return;
      if (!mustPoll) this.#startSteps();
      const idle = !mustPoll && !this.#isUrgent(commands);
      // A step has ended since the commands were gathered. To send them without its result would cost a commit.
      if (idle && this.#endedSteps.length > 0) continue;
      const rest = polledAt + POLL_INTERVAL - monotonicNow();
      if (idle && (this.#steps.size > 0 || table.pending.size === 0) && rest > 0) {
        await waitAtMost(rest, activity.wait());
      } else if (idle && this.#steps.size === 0 && table.pending.size > 0 && polled) {
        throw new Pause(this.#suspension());
      } else {
        const { page, more } = await this.#sync({ ...commands, timers: this.#timers() });
        if (page) await instance.advance([page], false);
        mustPoll = more && instance.run.epoch > 0;
        polled = !more;
        polledAt = more ? -Infinity : monotonicNow();
      }
    }
  }

  /** A step's own entry can wait for its result, so that a step costs one commit. */
  #isUrgent({ entries, launches, cancels }: Commands): boolean {
    const waits = (entry: Commands['entries'][number]): boolean =>
      entry.type === 'issued' && this.instance.table.all.get(entry.key) instanceof StepOperation;
    return launches.length + cancels.length > 0 || !entries.every(waits);
  }

  #startSteps(): void {
    const { table, limits, activity } = this.instance;
    for (const step of table.pending) {
      if (!(step instanceof StepOperation) || step.started) continue;
      this.#steps.add(step);
      void step.run(limits).then((ended) => {
        this.#steps.delete(step);
        this.#endedSteps.push(ended);
        activity.ring();
      });
    }
  }

  async #commands(): Promise<Commands> {
    const instance = this.instance;
    const issued: Issued[] = [];
    for (const operation of instance.table.unrecorded) {
      const entry = await instance.describe(operation);
      if (entry) issued.push(entry);
    }
    const launches: Launch[] = [];
    const cancels: string[] = [];
    let room = BATCH;
    for (const call of instance.table.pending) {
      if (!(call instanceof Call)) continue;
      // Once the code has ended, only the jobs that are to outlive it are still wanted.
      const launch = call.toLaunch(instance.ending && call.kind !== 'delay' ? 0 : room);
      if (launch) launches.push(call.shielded || instance.stopped ? launch : { ...launch, cancellable: true });
      room -= launch?.items.length ?? 0;
      cancels.push(...call.toCancel(BATCH - cancels.length));
    }
    return { entries: [...issued, ...this.#endedSteps], launches, cancels };
  }

  /** If the soonest timer was set by a clock that ran ahead, saying when lets the rewinder find the run. */
  #suspension(): Outcome {
    const [timer] = this.#timers();
    const wait = timer?.type === 'fired' ? (this.instance.table.all.get(timer.key) as Wait) : undefined;
    const setAt = wait && wait.setAt - this.#clockErrorOf(wait);
    return { kind: 'suspended', wakeAt: timer?.time, setAt };
  }

  /** How far ahead the clock was when it set this timer, as far as the rewinder has found. */
  #clockErrorOf({ page, setAt }: Wait): number {
    const { rewound } = this.#assignment.run as Run;
    return rewound && page < rewound.page && setAt > rewound.at + CLOCK_SLACK ? rewound.by : 0;
  }

  /** Soonest first. */
  #timers(): (Fired | Stopped)[] {
    const { table, definition, run, stopped } = this.instance;
    const timers: (Fired | Stopped)[] = [];
    for (const wait of table.pending) {
      if (wait instanceof Wait && wait.at !== undefined)
        timers.push({ type: 'fired', key: wait.key, time: wait.at - this.#clockErrorOf(wait) });
    }
    const timeout = this.#assignment.timeout ?? definition.timeout;
    if (timeout && !stopped) timers.push({ type: 'stopped', time: run.since + timeout, timeout });
    return timers.sort((a, b) => a.time - b.time).slice(0, BATCH);
  }

  async #conclude(ending: Ending): Promise<unknown> {
    const { table, stopped } = this.instance;
    const input = 'input' in ending && !stopped ? await ending.input : undefined;
    // The store cancels the calls of a run that ends. One that continues as new must cancel them itself.
    if (input) table.abortAll(new Pause({ kind: 'returned' }));
    const failed = stopped ?? ('error' in ending ? { reason: ending.error } : undefined);
    const verdict = failed && verdictOn(this.instance, failed.reason);

    for (let rest = await this.#commands(); ; rest = await this.#commands()) {
      // A failed run also stores the steps that have just ended, so that a retry reuses them.
      if (rest.launches.length + rest.cancels.length + (failed ? rest.entries.length : 0) === 0) break;
      const { page } = await this.#sync(rest);
      await this.instance.advance(page ? [page] : [], false);
    }
    if (!this.instance.output.isEmpty) await this.#storeOutput();
    if (verdict) {
      const entries = [{ type: 'failed', redo: verdict.redo }] as const;
      await this.#sync({ entries, verdict: verdict.acted ? 'acted' : 'resumable' });
      throw stopped && hasCode(stopped.reason, 'JOB_CANCELLED') ? new Pause({ kind: 'cancelled' }) : failed?.reason;
    }
    if ('value' in ending) return ending.value;
    await this.#sync({ afresh: { input, signals: table.signals } });
    throw new Pause({ kind: 'returned' });
  }

  async #storeOutput(): Promise<void> {
    for (const request of await this.instance.output.take()) await this.#ask(request);
  }

  async #sync(parts: Partial<SyncRequest>): Promise<Synced> {
    const { cursor, limits } = this.instance;
    const request: SyncRequest = { kind: 'sync', cursor, mostBytes: limits.historyBytes, ...NO_COMMANDS, ...parts };
    this.#endedSteps.splice(0, request.entries.filter(({ type }) => type === 'ended').length);
    return this.#ask(request);
  }

  /** Only a call that the store refuses fails the workflow. After any other fault, such as a full disk, it goes on later. */
  #ask<Response>(request: AttemptRequest<Response>): Promise<Response> {
    return this.#host.ask(this.#assignment.token, request).catch((error) => {
      throw hasCode(error, 'USAGE', 'LIMIT') ? error : new Pause({ kind: 'postponed', delay: PAUSE_WITHOUT_STORE });
    });
  }
}
