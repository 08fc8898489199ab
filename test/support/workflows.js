import { task } from 'tidework';
import { sharedStorage } from './apps.js';
import { altered, onClock } from './stores.js';
import { gate } from './waiting.js';

/** A task that notes its input in `ran`, and gives it back. It fails on the inputs in `failing`, and waits at `held` ones. */
export function probe(name = 'probe', options = {}) {
  const state = { ran: [], failing: new Set(), held: new Map() };
  const subject = task({ name, ...options }, async (input, { signal }) => {
    state.ran.push(input);
    signal.addEventListener('abort', () => state.held.get(input)?.open());
    await state.held.get(input);
    if (state.failing.has(input)) throw new Error(`no ${input}`);
    return input;
  });
  const hold = (input) => state.held.set(input, gate()).get(input);
  return { task: subject, hold, ...state };
}

/**
 * An app on a clock that the test sets. `deploy` replaces its worker with one in a new app, by default
 * with fresh definitions from `define`, so that no run is in memory and each must be replayed.
 */
export async function stage(define, workOptions) {
  const clock = { now: Date.UTC(2030, 0) };
  const connect = await sharedStorage();
  const open = () => connect({ wrap: (store) => onClock(altered(store), clock) });
  const app = await open();
  let host;
  let worker;
  const stop = () => host?.close({ grace: 0 });
  async function deploy(tasks = define()) {
    await stop();
    host = await open();
    worker = await host.work({ tasks, ...workOptions });
  }
  await deploy();
  async function advance(ms) {
    clock.now += ms;
    await worker.drain();
  }
  return { app, clock, open, deploy, stop, advance, drain: () => worker.drain() };
}
