import { monotonicNow } from '../../core/base/time/real-time.ts';

/** Foretells the time that the server will read, from the times in its replies. */
export class ServerClock {
  /** The server's time less the monotonic time at which a statement was sent, for the one that arrived soonest. */
  #offset: number | undefined;

  /** Notes the time in a reply that has just come. */
  saw(serverTime: number, sentAt: number): void {
    const [least, most] = [serverTime - monotonicNow(), serverTime - sentAt];
    // An offset below `least` is from before a step of the server's clock, or a sleep of this machine.
    this.#offset = this.#offset === undefined || this.#offset < least ? most : Math.min(this.#offset, most);
  }

  /** No earlier than the server's time now, and seldom later than its time when a statement sent now arrives. */
  guess(): number | undefined {
    return this.#offset === undefined ? undefined : Math.floor(monotonicNow() + this.#offset);
  }
}
