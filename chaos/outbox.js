// Two tabs send edits and photos to a server over a bad link, while they are reloaded, crashed and frozen, and their
// clock is set back and forth. Each edit must arrive once, whole, and in its group's order.
import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { task } from 'tidework';
import { createApp, toNodeListener } from 'tidework/node';
import { createHandler } from 'tidework/server';
import { Relay } from '../scripts/relay.js';
import { startSite } from '../test/support/site-server.js';
import { addCounts, addSkew, freeze, moveClock } from '../test/support/tabs.js';
import { whileJobsFinish } from './audit.js';
import { Browser } from './chromium.js';
import { failsOnce, groupOf, isWhole } from './outbox-workload.js';

const DAY = 86_400_000;
/** Longer than an outbox's lease, so that some freezes end in a takeover. */
const LONGEST_FREEZE = 60_000;

async function startServer(folder, { problems }) {
  const arrived = [];
  const edit = task({ name: 'edit' }, async (input, { attempt }) => {
    if (failsOnce(input.n) && attempt === 1) throw new Error('once');
    if (!(await isWhole(input))) problems.push(`damaged: ${input.n}`);
    arrived.push(input.n);
    return input.n;
  });
  const app = await createApp({ store: `sqlite:${join(folder, 'server.db')}` });
  await app.work({ tasks: [edit] });
  const handler = createHandler(app, { tasks: [edit], authorize: () => ({ subject: 'ada' }) });
  const server = createServer(toNodeListener(handler)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const relay = await Relay.to(`http://127.0.0.1:${server.address().port}`);
  async function close() {
    relay.close();
    await app.close();
    server.close().closeAllConnections();
  }
  return { arrived, relay, close };
}

/** Only the calls go through the relay, so that a tab can always be loaded, as from a service worker's cache. */
const through = (relay) => (request, response) => {
  const { method, url, headers } = request;
  const onward = send(new URL(url, relay.url), { method, headers }, (reply) => {
    response.writeHead(reply.statusCode, reply.headers).flushHeaders();
    pipeline(reply, response, () => {});
  });
  response.on('close', () => response.writableFinished || onward.destroy());
  request.pipe(onward.on('error', () => response.destroy()));
};

/** Fails the link in one way after another, until `signal` aborts. Gives the number of faults. */
async function spoil(relay, random, signal) {
  const faults = [
    () => relay.cut(),
    () => relay.refuse(),
    () => relay.halfOpen(),
    () => Object.assign(relay, { latency: 50 + 300 * random() }),
    () => void relay.loseCommitReply(undefined, 'POST /api/v1/forwarded'),
  ];
  let count = 0;
  for (; !signal.aborted; count++) {
    faults[count % faults.length]();
    await sleep(1500 * random());
    relay.mend();
    await sleep(3000 * random());
  }
  return count;
}

export async function throughOutbox({ folder, jobs, kills, faults, audit, random }) {
  const { arrived, relay, close } = await startServer(folder, audit);
  const site = await startSite(new URL('outbox-site', import.meta.url), through(relay));
  const browser = new Browser(site.origin, join(folder, 'profile'), [addCounts, addSkew]);
  const done = { reload: 0, crashTab: 0, kill: 0, freeze: 0, moveClock: 0 };
  /** At most one tab is frozen at a time. */
  let frozen;
  const awake = () => (frozen ? 1 - frozen.index : Math.floor(random() * 2));
  const inTab = (...call) => browser.tabs[awake()].evaluate(...call);

  async function thaw() {
    await frozen?.thaw();
    frozen = undefined;
  }
  async function strike(name) {
    done[name]++;
    if (name === 'kill' || name === 'freeze') await thaw();
    const index = awake();
    if (name === 'moveClock') await moveClock(browser.tabs[index], Math.round(DAY * (4 * random() - 2)));
    else if (name !== 'freeze') await browser[name](index);
    else frozen = { index, until: Date.now() + LONGEST_FREEZE * random(), thaw: await freeze(browser.tabs[index]) };
  }
  /** A burst that a fault cuts short is offered again, under the same ids. */
  async function offer(numbers) {
    while (!(await inTab((numbers) => produce(numbers), numbers).catch(() => false))) await sleep(100);
    for (const n of numbers) audit.acknowledged.add(n);
  }
  async function counts() {
    if (frozen && frozen.until < Date.now()) await thaw();
    return inTab(() => app.jobs.retry({ state: 'failed' }).then(() => app.jobs.counts()));
  }

  await browser.launch();
  const spoiling = new AbortController();
  const linkFaults = spoil(relay, random, spoiling.signal);
  try {
    const rounds = kills + faults;
    const killsBy = (round) => Math.floor((round * kills) / rounds);
    const leastDone = (...names) => names.sort((a, b) => done[a] - done[b])[0];
    for (let round = 1, next = 0; round <= rounds; round++) {
      const numbers = Array.from({ length: Math.round((jobs * round) / rounds) - next }, () => next++);
      const isKill = killsBy(round) > killsBy(round - 1);
      const name = isKill ? leastDone('reload', 'crashTab', 'kill') : leastDone('freeze', 'moveClock', 'reload');
      // A call in a tab that freezes would not end, so that fault comes after its burst.
      if (name === 'freeze') await offer(numbers);
      await Promise.all([name !== 'freeze' && offer(numbers), sleep(300 * random()).then(() => strike(name))]);
      await whileJobsFinish(counts, ({ succeeded }) => next - succeeded <= (3 * jobs) / rounds, 2 * LONGEST_FREEZE);
    }
    await whileJobsFinish(counts, ({ succeeded }) => succeeded === jobs, 2 * LONGEST_FREEZE);
    spoiling.abort();
    // What a thawed tab still sends must change nothing.
    await Promise.all([thaw(), linkFaults]);
    await sleep(2000);
    const onDevice = await inTab(async () => {
      const found = [];
      for (let page = {}; page.cursor || !page.jobs; found.push(...page.jobs))
        page = await app.jobs.list({ limit: 100, cursor: page.cursor });
      return found.map(({ id, state, result, interruptions }) => ({ id, state, result, interruptions }));
    });
    audit.concludeOutbox(arrived, onDevice, groupOf);
  } finally {
    spoiling.abort();
    await browser.close();
    site.close();
    await close();
  }
  const tabs = `${done.reload} reloads, ${done.crashTab} tabs crashed, ${done.freeze} frozen, ${done.kill} browsers killed`;
  return `${await linkFaults} link faults, ${done.moveClock} clock steps, ${tabs}`;
}
