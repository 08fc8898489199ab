/** Holds state for each caller. The state of idle callers is dropped whenever the map has doubled in size. */
export class IdleMap<State extends { readonly idle: boolean }> {
  readonly #create: (caller: string) => State;
  readonly #callers = new Map<string, State>();
  #sweepAt = 1000;

  constructor(create: (caller: string) => State) {
    this.#create = create;
  }

  of(caller: string): State {
    if (this.#callers.size >= this.#sweepAt) {
      for (const [name, { idle }] of this.#callers) if (idle) this.#callers.delete(name);
      this.#sweepAt = Math.max(1000, 2 * this.#callers.size);
    }
    const state = this.#callers.get(caller) ?? this.#create(caller);
    this.#callers.set(caller, state);
    return state;
  }
}
