/** The store with some methods replaced. It has no presence, so leases alone tell who lives. */
export function altered(store, methods = {}) {
  const bound = ['open', 'transact', 'read', 'watch', 'close'].map((name) => [name, store[name].bind(store)]);
  return { ...Object.fromEntries(bound), ...methods };
}

/** A link to a store that the test can cut. */
export function faultyLink() {
  const link = { down: false, failures: 0 };
  const through = (call) => async (argument) => {
    if (!link.down) return call(argument);
    link.failures++;
    throw new Error('the link is down');
  };
  link.wrap = (store) =>
    altered(store, { transact: through((plan) => store.transact(plan)), read: through((reads) => store.read(reads)) });
  return link;
}

/** The store, telling the time of `clock`. */
export function onClock(store, clock) {
  return altered(store, {
    read: async (reads) => ({ ...(await store.read(reads)), now: clock.now }),
    transact: (plan) =>
      store.transact(function* () {
        const steps = plan();
        let step = steps.next();
        while (!step.done) step = steps.next({ ...(yield step.value), now: clock.now });
        return step.value;
      }),
  });
}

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
