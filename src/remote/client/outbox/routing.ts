import { digest } from '../../../core/base/digest.ts';
import type { Baggage } from '../../../core/contracts/hooks.ts';
import type { Job } from '../../../core/model/job.ts';
import { ACCOUNT } from '../../../core/queue/enqueue.ts';

/** The subject who is signed in. Undefined where jobs go out under any token, and null while nobody is signed in. */
export type Account = string | undefined | null;

/** The first release takes any job with the plain key for one to send, so a job that falls back has this added to its key. */
const ON_DEVICE = '.device';

/** Marks jobs for one destination, by their `via` and baggage. The marks are stored, so they must never change. */
export class Routing {
  readonly #destination: string;
  readonly #baggageKey: string;
  readonly #vias = new Map<Account, string>();

  constructor(destination: string) {
    this.#destination = destination;
    this.#baggageKey = `tidework.${this.viaOf(undefined)}`;
  }

  viaOf(account: Account): string {
    if (!this.#vias.has(account)) {
      const hash = digest(JSON.stringify([this.#destination, account === null ? 0 : account]));
      this.#vias.set(account, `out.${hash.slice(0, 22)}`);
    }
    return this.#vias.get(account) as string;
  }

  /** Every job of the app carries this baggage, so a workflow or a schedule keeps its subject when another signs in. */
  baggageOf(subject: string): Baggage {
    return { [this.#baggageKey]: subject, [ACCOUNT]: subject };
  }

  /** Who was signed in when the job, or what started it, was made. */
  accountOf(job: Job): string | undefined {
    return job.baggage?.[this.#baggageKey] ?? job.baggage?.[this.#baggageKey + ON_DEVICE];
  }

  forSending(job: Job, current: Account, group = job.sending?.group): Partial<Job> {
    const account = this.accountOf(job) ?? current;
    const subject = job.subject ?? account ?? undefined;
    return { via: this.viaOf(account), subject, sending: { round: 0, ...job.sending, group } };
  }

  forDevice(job: Job): Partial<Job> {
    const { [this.#baggageKey]: account, ...rest } = job.baggage ?? {};
    const baggage = account ? { ...rest, [this.#baggageKey + ON_DEVICE]: account } : job.baggage;
    return { via: undefined, sending: undefined, baggage, overrides: { ...job.overrides, ranOn: 'device' } };
  }
}
