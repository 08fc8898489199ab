import { decode, encode, encodeLossily, type MaybePromise } from '../../base/codec/codec.ts';
import { messageOf } from '../../base/errors.ts';
import type { Limits } from '../../base/options/limits.ts';
import { conceal, keepSecret, type SecretReader, secretsIn } from '../../base/secrets.ts';
import type { Clock } from '../../base/time/clock.ts';
import type { Meta } from '../../contracts/job-options.ts';
import type { LogLevel } from '../../contracts/logger.ts';
import type { Checkpoint, JobContext, JobLog } from '../../contracts/task.ts';
import type { JobRequest } from '../../model/job-request.ts';
import { attemptOver } from '../../model/job-rules.ts';
import type { Definition } from '../../model/tasks/definition.ts';
import { prepareOne } from '../../model/tasks/prepare-request.ts';
import { targetOf } from '../../model/tasks/target.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { CheckpointRequest, EnqueueRequest, OutputRequest } from '../../queue/attempt-requests.ts';
import type { AppStorage } from '../../queue/client.ts';
import type { AttemptHost } from './host.ts';
import type { Interrupter } from './interrupter.ts';
import { captureChunk, OutputWriter } from './output-writer.ts';

/** With `limits.logLines`, these bound the size of a job's log. */
const LOG_MESSAGE_LENGTH = 8192;
const LOG_DATA_BYTES = 8192;

export interface Environment {
  readonly host: AttemptHost;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly secret?: SecretReader | undefined;
  /** Set in the worker's own thread. */
  readonly storage?: AppStorage | undefined;
}

const ATTEMPT: unique symbol = Symbol.for('tidework.attempt');

/** For the handlers that Tidework makes itself, such as a workflow's driver. */
export function attemptOf(context: JobContext): [Assignment, Environment] {
  return (context as Context)[ATTEMPT];
}

export function jobLog(write: (level: LogLevel, message: string, data: unknown) => void): JobLog {
  const at = (level: LogLevel) => (message: string, data?: unknown) => write(level, message, data);
  return Object.assign(at('info'), { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') });
}

/** A handler's `ctx`. Members are made on first use, since most handlers use few and a job may take microseconds. */
export class Context implements JobContext {
  readonly id: string;
  readonly attempt: number;
  readonly #task: Definition;
  readonly #assignment: Assignment;
  readonly #interrupter: Interrupter;
  readonly #environment: Environment;
  #meta: Meta | undefined;
  #log: JobLog | undefined;
  #output: OutputWriter | undefined;
  /** The writes under way, in order. */
  #writes: Promise<unknown> | undefined;
  #checkpoint: Uint8Array | undefined;
  #progressCalls = 0;

  constructor(task: Definition, assignment: Assignment, interrupter: Interrupter, environment: Environment) {
    this.#task = task;
    this.id = assignment.id;
    this.attempt = assignment.attempt;
    this.#assignment = assignment;
    this.#checkpoint = assignment.checkpoint;
    this.#interrupter = interrupter;
    this.#environment = environment;
  }

  /** An attempt is not over until the calls that its handler did not await have gone through. */
  static writes(context: Context): Promise<unknown> | undefined {
    context.#output?.closeBatch();
    return context.#writes;
  }

  /** Gives a promise if the handler has emitted. It rejects unless all of that has been stored. */
  static outputStored(context: Context): Promise<void> | undefined {
    return context.#output && context.#write(undefined, async () => {});
  }

  get [ATTEMPT](): [Assignment, Environment] {
    return [this.#assignment, this.#environment];
  }

  get subject(): string | undefined {
    return this.#assignment.subject;
  }

  get parent(): string | undefined {
    return this.#assignment.parent;
  }

  get root(): string {
    return this.#assignment.root ?? this.id;
  }

  get signal(): AbortSignal {
    return this.#interrupter.signal;
  }

  get meta(): Meta {
    this.#meta ??= decode<Meta | undefined>(this.#assignment.meta) ?? {};
    return this.#meta;
  }

  get progress(): JobContext['progress'] {
    return (value) => {
      const { token, task } = this.#assignment;
      const { host, limits } = this.#environment;
      const bytes = encode(value, { action: `Cannot report the progress of "${task}"`, root: 'progress' }, limits);
      const call = ++this.#progressCalls;
      if (!(bytes instanceof Promise)) return host.report({ token, progress: bytes });
      const reported = bytes.then(
        (progress) => call === this.#progressCalls && host.report({ token, progress }),
        (error) => this.log.warn(messageOf(error)),
      );
      void this.#inOrder(() => reported);
    };
  }

  get emit(): JobContext['emit'] {
    return (value) => {
      const added = this.#addChunk(value);
      // It is often called from a listener, where a rejection would end the process.
      added.catch((error) => error === this.#output?.failure || this.log.warn(messageOf(error)));
      return added;
    };
  }

  get log(): JobLog {
    this.#log ??= jobLog((level, message, data) => this.#addLine(level, message, data));
    return this.#log;
  }

  get checkpoint(): Checkpoint {
    const { token, task } = this.#assignment;
    const { host, limits } = this.#environment;
    return {
      read: () => decode(this.#checkpoint),
      write: async (value) => {
        const bytes = encode(value, { action: `Cannot checkpoint "${task}"`, root: 'checkpoint' }, limits);
        return this.#write(bytes, async (value) => {
          const request: CheckpointRequest = { kind: 'checkpoint', value };
          await host.ask(token, request);
          this.#checkpoint = value;
        });
      },
    };
  }

  get secret(): JobContext['secret'] {
    const { secret = secretsIn() } = this.#environment;
    return (name) => keepSecret(secret(name));
  }

  get delay(): JobContext['delay'] {
    return async (task: unknown, input?: unknown, options?: unknown) => {
      const { host, limits } = this.#environment;
      const target = targetOf(task);
      const inheritedMeta = this.#assignment.meta && decode<Meta>(this.#assignment.meta);
      const requests = prepareOne({ target, options, limits, schema: target.definition?.input, inheritedMeta }, input);
      return this.#write(requests, async ([job]) => {
        const request: EnqueueRequest = { kind: 'enqueue', job: job as JobRequest };
        return { id: await host.ask(this.#assignment.token, request) };
      });
    };
  }

  /** Sends what was captured at the call, once it is ready and the writes before it are through. */
  #write<Captured, T>(captured: MaybePromise<Captured>, send: (captured: Captured) => Promise<T>): Promise<T> {
    if (captured instanceof Promise) captured.catch(() => {});
    this.#output?.closeBatch();
    return this.#inOrder(async () => {
      const ready = await captured;
      if (this.#interrupter.over) throw attemptOver(this.id);
      if (this.#output?.failure) throw this.#output.failure;
      return send(ready);
    });
  }

  #inOrder<T>(write: () => Promise<T>): Promise<T> {
    const done = (this.#writes ?? Promise.resolve()).then(write);
    this.#writes = done.catch(() => {});
    return done;
  }

  async #addChunk(value: unknown): Promise<void> {
    const { host, limits } = this.#environment;
    if (this.#interrupter.over) throw attemptOver(this.id);
    this.#output ??= new OutputWriter(
      limits.valueBytes,
      (write) => this.#inOrder(write),
      (chunks, offset) => {
        const request: OutputRequest = { kind: 'output', chunks, offset, mostBytes: limits.valueBytes };
        return host.ask(this.#assignment.token, request);
      },
    );
    await this.#output.add(captureChunk(this.#task, value, limits));
  }

  #addLine(level: LogLevel, message: unknown, data: unknown): void {
    const { host, clock } = this.#environment;
    const detail = data ?? (typeof message === 'object' ? message : data);
    const bytes =
      detail === undefined ? detail : (encodeLossily(detail, LOG_DATA_BYTES) ?? encodeLossily('[too large]', 99));
    const text = conceal(messageOf(message)).slice(0, LOG_MESSAGE_LENGTH);
    const log = { time: clock.now(), level, message: text, attempt: this.attempt, data: bytes };
    host.report({ token: this.#assignment.token, log });
  }
}
