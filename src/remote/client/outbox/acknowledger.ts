import { hasCode } from '../../../core/base/errors.ts';
import { markTold, readUntold } from '../../../core/features/forwarding/send.ts';
import type { QueueClient } from '../../../core/queue/client.ts';
import type { Transport } from '../http/transport.ts';
import type { CircuitBreaker } from './circuit-breaker.ts';

const AT_ONCE = 500;

/** Tells the server of the jobs that have ended here, so that it can cancel them or let them go. */
export class Acknowledger {
  readonly #client: QueueClient;
  readonly #transport: Transport;
  readonly #breaker: CircuitBreaker;
  readonly #via: string;
  #batch = AT_ONCE;

  constructor(client: QueueClient, transport: Transport, breaker: CircuitBreaker, via: string) {
    this.#client = client;
    this.#transport = transport;
    this.#breaker = breaker;
    this.#via = via;
  }

  async tell(signal: AbortSignal): Promise<void> {
    while (this.#breaker.isReady && !signal.aborted) {
      const untold = await this.#client.query((tx) => readUntold(tx, this.#via, this.#batch));
      const jobs = untold.acknowledgements;
      if (jobs.length === 0) return;
      try {
        await this.#transport.request('POST', '/acknowledgements', { body: { jobs }, signal });
      } catch (error) {
        if (hasCode(error, 'TOO_LARGE') && jobs.length > 1) this.#batch = jobs.length >> 1;
        else this.#breaker.recordFailure(error);
        continue;
      }
      if (!signal.aborted) await this.#client.transact((tx) => markTold(tx, untold));
      // The jobs that have ended meanwhile will share a later request.
      if (jobs.length < this.#batch) return;
    }
  }
}
