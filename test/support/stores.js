import { expect } from 'vitest';

/** The records that a worker has for as long as it runs. */
export const OF_A_WORKER = ['/served/', '/worker/'].map((kind) => ({ id: expect.stringContaining(kind) }));

/** The store with some methods replaced. It has no presence, so leases alone tell who lives. */
export function altered(store, methods = {}) {
  const bound = ['open', 'transact', 'read', 'watch', 'close'].map((name) => [name, store[name].bind(store)]);
  return { ...Object.fromEntries(bound), ...methods };
}

/**
 * A link to a store that the test can cut. An app behind `wrap` depends on it, and one behind `bypass` does not.
 * `cutFor(ms)` also moves the store's clock on for both, so that a lease runs out with no wait.
 * The next commit that `losesReplyTo(commit)` accepts takes effect, and then its call fails.
 */
export function faultyLink() {
  const link = { down: false, failures: 0 };
  let skipped = 0;
  const through = (call) => async (argument) => {
    if (!link.down) return call(argument);
    link.failures++;
    throw new Error('the link is down');
  };
  link.bypass = (store) => retimed(store, (now) => now + skipped);
  link.wrap = (store) => {
    const { transact, read } = link.bypass(store);
    async function losing(plan) {
      let isLost = false;
      const result = await transact(function* () {
        const commit = yield* plan();
        isLost = link.losesReplyTo?.(commit) ?? false;
        return commit;
      });
      if (!isLost) return result;
      link.losesReplyTo = undefined;
      link.failures++;
      throw new Error('the reply was lost');
    }
    return altered(store, { transact: through(losing), read: through(read) });
  };
  link.cutFor = (ms) => {
    link.down = true;
    skipped += ms;
  };
  return link;
}

/** The store's `transact`, with each reply passed through `change` before the plan sees it. */
export const transactThrough = (store, change) => (plan) =>
  store.transact(function* () {
    const steps = plan();
    let step = steps.next();
    while (!step.done) step = steps.next(change(yield step.value));
    return step.value;
  });

/** The store, with each time that it tells passed through `shift`. */
export function retimed(store, shift) {
  const shifted = (reply) => ({ ...reply, now: shift(reply.now) });
  return altered(store, {
    read: async (reads) => shifted(await store.read(reads)),
    transact: transactThrough(store, shifted),
  });
}

/** The store, telling the time of `clock`. */
export const onClock = (store, clock) => retimed(store, () => clock.now);

/** The store, adding to `pagesByCommit` how many journal pages each commit writes. */
export function countingPages(store, pagesByCommit) {
  return altered(store, {
    transact: (plan) =>
      store.transact(function* () {
        const commit = yield* plan();
        pagesByCommit.push(commit.insert.filter(({ id }) => id.includes('/journal/')).length);
        return commit;
      }),
  });
}

/** The store, adding up in `meter` its transactions, its reads, and the bytes of bodies that it gives and is given. */
export function metered(store, meter) {
  const bytesIn = (records) => records.reduce((sum, record) => sum + (record?.body?.length ?? 0), 0);
  const count = (reply) => {
    const bytes = bytesIn(reply.answers.flat());
    meter.batches++;
    meter.reads += reply.answers.length;
    meter.bytesRead += bytes;
    meter.largestRead = Math.max(meter.largestRead, bytes);
    return reply;
  };
  const transact = (plan) =>
    transactThrough(
      store,
      count,
    )(function* () {
      const commit = yield* plan();
      meter.bytesWritten += bytesIn([...commit.insert, ...commit.update]);
      return commit;
    });
  return altered(store, { transact, read: async (reads) => count(await store.read(reads)) });
}

export const newMeter = () => ({ batches: 0, reads: 0, bytesRead: 0, largestRead: 0, bytesWritten: 0 });

/** Every record of the app's namespace. */
export async function recordsOf(app) {
  const { store } = app[Symbol.for('tidework.producer')].app.database;
  return (await store.read([{ kind: 'range', index: 'id', from: '/', to: '/~~', limit: 1e6, peek: true }])).answers[0];
}
