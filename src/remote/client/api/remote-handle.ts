import type { Observable } from 'rxjs';
import { observeOutput } from '../../../core/app/streams/observe-output.ts';
import { WatchedJob } from '../../../core/app/streams/watched-job.ts';
import { encode } from '../../../core/base/codec/codec.ts';
import { hasCode } from '../../../core/base/errors.ts';
import { aBoolean, aName, checkOptions, oneOf } from '../../../core/base/options/check-options.ts';
import { defaultLimits } from '../../../core/base/options/limits.ts';
import type { JobSnapshot, LogLine, OutputChunk, RunHistory } from '../../../core/contracts/job.ts';
import { checkChanges } from '../../../core/features/control/calls.ts';
import { followOutput } from '../../../core/features/output/follow.ts';
import { toSegment, type WireJob } from '../../protocol.ts';
import type { ClientConnection } from './client-connection.ts';
import { fromWire, snapshotOf } from './from-wire.ts';
import type { RemoteJob } from './types.ts';

/** Makes a `catch` handler that gives `otherwise` if the job or the schedule does not exist. */
export function unlessMissing<T>(otherwise: T): (error: unknown) => T {
  return (error) => {
    if (hasCode(error, 'JOB_NOT_FOUND', 'SCHEDULE_NOT_FOUND')) return otherwise;
    throw error;
  };
}

export class RemoteHandle extends WatchedJob implements RemoteJob {
  readonly url: string;
  readonly #client: ClientConnection;
  readonly #path: string;
  #output$: Observable<OutputChunk> | undefined;

  constructor(id: string, client: ClientConnection) {
    super(id, client);
    this.#client = client;
    this.#path = `/jobs/${toSegment(id)}`;
    this.url = `${client.transport.destination.url}/v1${this.#path}`;
  }

  get output$(): Observable<OutputChunk> {
    this.#output$ ??= observeOutput(this);
    return this.#output$;
  }

  output(options?: unknown): AsyncGenerator<OutputChunk, void> {
    return followOutput(this.#client.output(this.id), options);
  }

  get(): Promise<JobSnapshot | undefined> {
    return this.#client.read<WireJob>(this.#path).then(snapshotOf, unlessMissing(undefined));
  }

  async cancel(options?: unknown): Promise<boolean> {
    const body = checkOptions(options, 'cancel()', { force: aBoolean });
    return (await this.#client.write<{ cancelled: boolean }>(`${this.#path}/cancel`, body)).cancelled;
  }

  async retry(options?: unknown): Promise<void> {
    await this.#client.write(`${this.#path}/retry`, checkOptions(options, 'retry()', { from: oneOf(['start']) }));
  }

  async update(changes: unknown): Promise<boolean> {
    const { input, ...rest } = checkChanges(changes);
    const place = { action: `Cannot update job ${this.id}`, root: 'input' };
    const bytes = input === undefined ? input : encode(input, place, defaultLimits);
    const body = Promise.resolve(bytes).then((input) => ({ ...rest, input }));
    return (await this.#client.write<{ updated: boolean }>(`${this.#path}/update`, body)).updated;
  }

  delete(): Promise<boolean> {
    return this.#client
      .write<{ deleted: boolean }>(this.#path, undefined, 'DELETE')
      .then(({ deleted }) => deleted, unlessMissing(false));
  }

  async send(name: string, value?: unknown, options?: unknown): Promise<void> {
    const checked = checkOptions(options, 'send()', { id: aName() });
    const path = `${this.#path}/signals/${toSegment(aName()(name, 'A signal name'))}`;
    const bytes = encode(value, { action: `Cannot send "${name}"`, root: 'value' }, defaultLimits);
    const body = Promise.resolve(bytes).then((value) => ({ ...checked, value }));
    await this.#client.write(path, body);
  }

  async logs(): Promise<LogLine[]> {
    return (await this.#client.read<object[]>(`${this.#path}/logs`)).map(fromWire<LogLine>);
  }

  async history(): Promise<RunHistory> {
    return fromWire(await this.#client.read(`${this.#path}/history`));
  }

  async explain(): Promise<string> {
    return (await this.#client.read<{ explanation: string }>(`${this.#path}/explanation`)).explanation;
  }
}
