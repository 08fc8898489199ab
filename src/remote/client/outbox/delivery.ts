// Brings claimed jobs to the server: a batch of small ones in one request, or a large one in as many as it takes.

import { digest } from '../../../core/base/digest.ts';
import { TideworkError } from '../../../core/base/errors.ts';
import type { ArtifactLink } from '../../../core/features/artifacts/link.ts';
import { amendSending } from '../../../core/features/forwarding/send.ts';
import { FORWARD_RETENTION } from '../../../core/model/fields/forwarding.ts';
import type { Assignment } from '../../../core/queue/assignment.ts';
import type { Database } from '../../../core/queue/records/database.ts';
import type { CallerInfo, Reading, Receipts, WireJob } from '../../protocol.ts';
import { traceIn } from '../../trace-context.ts';
import { errorOf } from '../http/refusals.ts';
import type { Transport } from '../http/transport.ts';
import { bytesIn, type LocalDataset, localDatasetsIn } from './datasets.ts';
import { forwardedBody, jobOf } from './forwarded-body.ts';
import type { Pace } from './pace.ts';
import type { Room } from './room.ts';
import { sourceOfValue, type UploadSource, upload } from './uploader.ts';

/** A larger input is uploaded in parts, however fast the link seems. */
const LARGEST_IN_ONE = 256 * 1024;

/**
 * What became of a job: the server has it, and this is how it stands if that is known; the server will never take it;
 * or it is to be sent again, `later` or at its `next` claim.
 */
export type Delivered = WireJob | 'taken' | Error | 'later' | 'next';

export interface DeliveryParts {
  readonly database: Database;
  readonly transport: Transport;
  readonly pace: Pace;
  readonly room: Room;
  artifacts(): Promise<ArtifactLink>;
}

interface DeliveryOptions {
  readonly signal: AbortSignal;
  /** How long the server is asked to wait for the end of the jobs. Those that end by then need no second request. */
  readonly wait: number;
  /** False once the job's attempt is over. */
  isWanted(assignment: Assignment): boolean;
  /** Part of a large job has arrived. */
  onProgress(): void;
}

const traceOf = ({ baggage }: Assignment): Record<string, string> => traceIn((name) => baggage?.[name]);

/** The milliseconds since an earlier attempt first sent the job, if one did. A clock that was put back makes it negative. */
function sinceFirstSent(assignment: Assignment): number {
  const { startedAt = 0, sending } = jobOf(assignment);
  return startedAt - (sending.sentAt ?? startedAt);
}

/** One try at sending the jobs of one claim. */
export class Delivery {
  readonly #parts: DeliveryParts;
  readonly #options: DeliveryOptions;

  constructor(parts: DeliveryParts, options: DeliveryOptions) {
    this.#parts = parts;
    this.#options = options;
  }

  /** Gives what became of each job, by its id. One that is left out is for the next claim. */
  async sendSmall(all: readonly Assignment[]): Promise<Map<string, Delivered>> {
    const { database, pace, room, artifacts } = this.#parts;
    const bytesOf = await database.query((tx) => tx.values(all.map((one) => jobOf(one).values.input)));
    const inputOf = (one: Assignment): Uint8Array | undefined => bytesOf(jobOf(one).values.input);
    let hasHeavy = false;
    for (const one of all) {
      const isOld = sinceFirstSent(one) > FORWARD_RETENTION;
      const datasets = await localDatasetsIn([inputOf(one), one.meta], artifacts);
      if (!isOld && datasets.length === 0) continue;
      room.markHeavy(jobOf(one), datasets);
      hasHeavy = true;
    }
    const jobs = hasHeavy ? [] : await this.#markSent(all);
    const [first] = jobs;
    if (!first) return new Map();
    if (jobs.length === 1) return new Map([[first.id, await this.#sendOne(first, { input: inputOf(first) })]]);

    const bodies = jobs.map((one) => ({
      ...forwardedBody(one),
      input: inputOf(one),
      stopsGroup: jobOf(one).overrides?.onGroupFailure && true,
      trace: traceOf(one),
    }));
    const { signal, wait } = this.#options;
    const request = { body: { jobs: bodies }, query: { wait }, signal, trace: {} };
    const { ended, refused, later } = await pace.post<Receipts>('/forwarded', request);
    // No other request has held these, so they count as unsent again, and can be changed.
    const untaken = jobs.filter((one) => later.includes(one.id) && sinceFirstSent(one) === 0);
    if (untaken.length > 0) await database.transact((tx) => amendSending(tx, untaken, () => ({ sentAt: undefined })));
    // A job that is behind another waits for its group on the device, and needs no pause of its own.
    const isBehindAnother = (id: string): boolean => {
      const { group } = jobs.find((one) => one.id === id) ?? {};
      return !!group && jobs.find((one) => one.group === group)?.id !== id;
    };
    return new Map<string, Delivered>([
      ...jobs.map(({ id }) => [id, 'taken'] as const),
      ...ended.map((job) => [job.id, job] as const),
      ...refused.map(({ id, status, error }) => [id, errorOf(status, error)] as const),
      ...later.map((id) => [id, isBehindAnother(id) ? 'next' : 'later'] as const),
    ]);
  }

  async sendLarge(assignment: Assignment): Promise<Delivered> {
    const known = sinceFirstSent(assignment) !== 0 && (await this.#askFor(assignment));
    const delivered = known || (await this.#uploadAndSend(assignment));
    if (delivered !== 'next')
      await this.#parts.database.transact((tx) => amendSending(tx, [assignment], () => ({ upload: undefined })));
    return delivered;
  }

  async #uploadAndSend(assignment: Assignment): Promise<WireJob | 'next'> {
    const { transport, pace } = this.#parts;
    const limits = await transport.caller({ signal: this.#options.signal, timeoutFor: pace.timeoutFor });
    const { input, source, datasets } = await this.#readLarge(assignment, limits);
    await this.#upload(assignment, datasets, source, limits);
    if ((await this.#markSent([assignment])).length === 0) return 'next';
    return this.#sendOne(assignment, source ? { upload: source.key } : { input });
  }

  /** Asking is cheaper than sending a large input again, and safer than sending a very old job again. */
  async #askFor(assignment: Assignment): Promise<WireJob | Error | undefined> {
    const { id, task } = assignment;
    const request = { body: { ids: [id], inputs: false }, signal: this.#options.signal };
    const [known] = (await this.#parts.pace.post<Reading>('/readings', request)).jobs;
    if (known?.task === task && (known.round ?? -1) >= jobOf(assignment).sending.round) return known;
    if (sinceFirstSent(assignment) <= FORWARD_RETENTION) return undefined;
    const message = `Job ${id} was first sent over 90 days ago, and the server no longer has it. It may have run. Call retry() to send it again.`;
    return new TideworkError('FORWARD_EXPIRED', message);
  }

  /** Gives the input's bytes only if they go in the job's own request. Otherwise they do not outlive this call. */
  async #readLarge(
    assignment: Assignment,
    limits: CallerInfo,
  ): Promise<{ input?: Uint8Array | undefined; source?: UploadSource; datasets: LocalDataset[] }> {
    const { database, pace, artifacts } = this.#parts;
    const value = jobOf(assignment).values.input;
    const input = (await database.query((tx) => tx.values([value])))(value);
    if (!limits.uploadBytes) return { input, datasets: [] };
    const datasets = await localDatasetsIn([input, assignment.meta], artifacts);
    const fits = (size: number): boolean => size <= Math.min(pace.size, LARGEST_IN_ONE, limits.bodyBytes / 2);
    if (!input || !Array.isArray(value) || fits(input.length)) return { input, datasets };
    // A value's record never changes, so its id stands for its bytes.
    return { source: sourceOfValue(digest(value[0]), input, limits), datasets };
  }

  async #upload(
    assignment: Assignment,
    datasets: readonly LocalDataset[],
    input: UploadSource | undefined,
    limits: CallerInfo,
  ): Promise<void> {
    const [{ database, transport, pace, room }, { signal }] = [this.#parts, this.#options];
    const [job, isResumed] = [assignment.id, jobOf(assignment).sending.upload !== undefined];
    const total = bytesIn(datasets) + (input?.size ?? 0);
    // The server counts each part until the job has come, so these would wait for each other for ever.
    if (total > (limits.uploadBytes ?? Infinity)) {
      const message = `The job has ${total} bytes to upload, and the server takes ${limits.uploadBytes}. Make it smaller, or raise the server's limits.uploadBytes.`;
      throw errorOf(413, { code: 'LIMIT', message });
    }
    if (datasets.length > 0) room.markHeavy(jobOf(assignment), datasets);
    let done = 0;
    let latest: number | undefined;
    const onProgress = async (received: number): Promise<void> => {
      const sent = done + received;
      if (sent > (latest ?? Infinity)) this.#options.onProgress();
      latest = sent;
      await database.transact((tx) => amendSending(tx, [assignment], () => ({ upload: { sent, total } })));
      await room.turnOf(jobOf(assignment));
    };
    const options = { job, pace, limits, signal, isResumed, onProgress };

    for (const { source, selections } of datasets) {
      const request = { body: { job, content: source.key, selections }, signal };
      while (!(await transport.request<{ stored: boolean }>('POST', '/datasets', request)).stored)
        await upload(source, options);
      done += source.size;
    }
    if (input) await upload(input, options);
  }

  /**
   * Gives the jobs that may go. One that could still fall back is marked here, and only once the server has just
   * answered, since a request that fails does not tell whether it arrived.
   */
  async #markSent(all: readonly Assignment[]): Promise<Assignment[]> {
    const [{ database, transport, pace }, { signal, isWanted }] = [this.#parts, this.#options];
    const unmarked = all.filter((one) => !jobOf(one).sending.sentAt);
    if (unmarked.length > 0) {
      await transport.request('GET', '/caller', { signal, timeoutFor: pace.timeoutFor });
      const ids = await database.transact((tx) => amendSending(tx, unmarked, () => ({ sentAt: tx.now })));
      // The jobs behind one that is over may depend on it, so the next claim decides anew.
      if (ids.length < unmarked.length) return [];
    }
    return all.filter(isWanted);
  }

  async #sendOne(
    assignment: Assignment,
    input: { input: Uint8Array | undefined } | { upload: string },
  ): Promise<WireJob> {
    const [{ transport, pace }, { signal, wait }] = [this.#parts, this.#options];
    const body = { ...forwardedBody(assignment), ...input };
    const request = { body, query: { wait }, signal, trace: traceOf(assignment) };
    // The server takes a while to put an upload together, which says nothing of the link.
    return 'upload' in input ? transport.request('POST', '/forwarded', request) : pace.post('/forwarded', request);
  }
}
