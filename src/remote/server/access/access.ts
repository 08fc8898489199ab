import { JobNotFoundError } from '../../../core/base/errors.ts';
import { aName, listOf, oneOf } from '../../../core/base/options/check-options.ts';
import type { Job } from '../../../core/model/job.ts';
import { segment } from '../../../core/queue/records/keys.ts';
import type { Subplan, Transaction } from '../../../core/queue/records/transaction.ts';
import { RemoteError } from '../../errors.ts';
import type { Caller, Permission } from './types.ts';

const PERMISSIONS: Permission[] = ['queue', 'priority', 'retries', 'timeout', 'keep', 'schedules'];

export const somePermissions = listOf(oneOf(PERMISSIONS));

export function forbidden(message: string): RemoteError {
  return new RemoteError(403, 'FORBIDDEN', message);
}

/** What one caller may reach. */
export class Access {
  /** The owner of the jobs that this caller starts. */
  readonly subject: string | undefined;
  /** The subject whose jobs alone this caller may reach. Undefined for an admin. */
  readonly scope: string | undefined;
  readonly #permissions: readonly Permission[];
  /** The prefix of a subject's ids and keys. No segment holds a `~`, so no two subjects can make the same id. */
  readonly #prefix: string;

  /** `claimed` is the subject that the sender claims to be. An admin with no subject of its own may act as any. */
  constructor(caller: Caller, claimed: string | undefined, common: readonly Permission[]) {
    const admin = caller.admin === true;
    const own =
      admin && caller.subject === undefined ? undefined : aName()(caller.subject, 'The subject that authorize() gives');
    if (claimed !== undefined && claimed !== (own ?? claimed)) {
      const message = 'The token is for another subject. Sign in as the one who made these jobs.';
      throw new RemoteError(403, 'SUBJECT_MISMATCH', message);
    }
    this.subject = claimed ?? own;
    this.scope = admin ? claimed : own;
    this.#permissions = admin
      ? PERMISSIONS
      : [...common, ...somePermissions(Object(caller).allow ?? [], 'What authorize() allows')];
    this.#prefix = this.scope === undefined ? '' : `~${segment(this.scope)}~`;
  }

  get admin(): boolean {
    return this.scope === undefined;
  }

  allows(permission: Permission): boolean {
    return this.#permissions.includes(permission);
  }

  reaches(owned: { readonly subject?: string | undefined } | undefined): boolean {
    return owned !== undefined && (this.admin || owned.subject === this.scope);
  }

  /** The caller's id or key as it is stored. */
  stored(name: string): string {
    return this.#prefix + name;
  }

  /** A stored id as the caller knows it. */
  shown(id: string): string {
    return id.startsWith(this.#prefix) ? id.slice(this.#prefix.length) : id;
  }

  /** A message with its ids as the caller knows them. */
  shownIn(message: string): string {
    return this.admin ? message : message.replaceAll(this.#prefix, '');
  }

  /** What an id may be stored as: one that the caller chose, or one that Tidework made. */
  candidates(id: string): string[] {
    return this.admin ? [id] : [this.stored(id), id];
  }

  /** Gives undefined both for a job that is missing and for another subject's. */
  *findAll(tx: Transaction, ids: readonly string[]): Subplan<(Job | undefined)[]> {
    yield* tx.load(ids.flatMap((id) => this.candidates(id)));
    const jobsFor = (id: string): (Job | undefined)[] => this.candidates(id).map((one) => tx.job(one));
    return ids.map((id) => jobsFor(id).find((job) => this.reaches(job)));
  }

  *find(tx: Transaction, id: string): Subplan<Job> {
    const [job] = yield* this.findAll(tx, [id]);
    if (job) return job;
    throw new JobNotFoundError(id);
  }
}
