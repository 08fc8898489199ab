import { setTimeout as sleep } from 'node:timers/promises';
import { createApp } from 'tidework/node';
import { Member } from './member.js';
import { storm } from './storm.js';
import { findMiscounted, findRepeats, findUncached, readTrace } from './trace.js';
import { observe, setSchedule } from './workload.js';

const LEASE = 6000;
/** A lease always has this much left when a fault begins, so a shorter fault is no excuse for running anything twice. */
const LEAST_LEFT = LEASE / 3;
/** Time in which the store can be reached again, so that two short faults do not add up to a long one. */
const CALM = 300;

export const ROLES = ['producer', 'producer', 'worker', 'worker', 'threads'];

/**
 * `storage` has the store's `url`, each member's `urls`, and `faults` by name. A fault gets the indexes of the members
 * that it should strike, and how long to last. It gives 'all' or 'none' if that is whom it kept from the store. A fault
 * may come in a pair with a function that says whether it takes its turn.
 */
export async function inProcesses(storage, run) {
  const { audit, random, folder } = run;
  const app = await createApp({ store: storage.url });
  const members = ROLES.map(
    (role, at) =>
      new Member([role, storage.urls?.[at] ?? storage.url, LEASE, folder], (problem) => audit.problems.push(problem)),
  );
  const anyone = () => Math.floor(random() * members.length);
  const outages = [];
  const counts = {};
  const count = (name) => Object.assign(counts, { [name]: (counts[name] ?? 0) + 1 });

  async function kill() {
    const member = members[anyone()];
    await member.ready;
    outages.push({ pid: member.pid, from: Date.now(), to: Infinity });
    await member.kill({ restart: true });
    count('kills');
  }

  const faults = Object.entries({
    ...storage.faults,
    async pauses([at], ms) {
      await members[at].pause(ms);
      // A process that is paused may hold the lock of a file.
      return storage.urls ? undefined : 'all';
    },
  });
  let turn = 0;

  /** The kinds take turns. Most faults are short, and one in twenty may outlast the lease. */
  async function fault() {
    const [name, cause, isReady] = faults[turn++ % faults.length].flat();
    if (isReady && !isReady()) return fault();
    const victims = name !== 'pauses' && random() < 0.3 ? [...members.keys()] : [anyone()];
    const ms = random() < 0.05 ? LEASE * (0.5 + random()) : (random() * LEASE) / 5;
    await Promise.all(members.map(({ ready }) => ready));
    const from = Date.now();
    const struck = { all: members, none: [] }[await cause(victims, ms)] ?? victims.map((at) => members[at]);
    if (Date.now() - from >= LEAST_LEFT) outages.push(...struck.map(({ pid }) => ({ pid, from, to: Date.now() })));
    count(name);
    await sleep(CALM);
  }

  try {
    await storm(run, {
      async offer(numbers) {
        const halves = [0, 1].map((half) => members[half].offer(numbers.filter((n) => n % 2 === half)));
        return (await Promise.all(halves)).flat();
      },
      kill,
      fault,
      counts: () => app.jobs.counts(),
      schedule: (on) => setSchedule(app, on),
      observe: async () => (await observe(app, { limit: 2000 })).jobs,
    });
    const store = { counts: () => app.jobs.counts(), observe: (filter) => observe(app, filter) };
    const jobs = await audit.conclude(store, () => findUncached(readTrace(folder)));
    const repeats = findRepeats(readTrace(folder), outages, LEASE);
    audit.problems.push(...repeats.unexcused.map((repeat) => `ran twice: ${repeat}`));
    audit.problems.push(...findMiscounted(readTrace(folder), jobs).map((call) => `miscounted: ${call}`));
    counts['repeats after a kill or a long fault'] = repeats.excused;
  } finally {
    await Promise.all([...members.map((member) => member.kill({ restart: false })), app.close()]);
  }
  return Object.entries(counts)
    .map(([name, number]) => `${number} ${name}`)
    .join(', ');
}
