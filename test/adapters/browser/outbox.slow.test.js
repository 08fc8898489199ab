import { request as send } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { task } from 'tidework';
import { describe, expect, test } from 'vitest';
import { newFolder } from '../../support/folders.js';
import { listen } from '../../support/http.js';
import { newUrlOn } from '../../support/postgres.js';
import { newNotes, start } from '../../support/processes.js';
import { serve } from '../../support/served.js';
import { openSite, ready } from '../../support/site.js';
import { upTo } from '../../support/waiting.js';

const STORES = { SQLite: () => `sqlite:${join(newFolder(), 'jobs.db')}`, PostgreSQL: () => newUrlOn('postgres') };
const COUNT = 200;

/** A page, a server in its own process, and between them a proxy that can lose the replies to forwarded jobs. */
async function openOutbox(store = STORES.SQLite(), onDisk = false) {
  const { notes, lines } = newNotes();
  const wire = { port: 0, sent: 0, loses: () => false };
  async function startServer() {
    const server = start(process.execPath, ['test/fixtures/outbox-server.js', store, notes]);
    await expect.poll(() => server.output.stdout).toMatch(/\d\n/);
    wire.port = Number(server.output.stdout);
    return server;
  }
  function proxy(request, response) {
    const { method, url: path, headers } = request;
    const lost = path.includes('/forwarded') && wire.loses(++wire.sent);
    const onward = send({ host: '127.0.0.1', port: wire.port, method, path, headers }, (reply) => {
      response.writeHead(reply.statusCode, reply.headers).flushHeaders();
      // After the head, or Chromium would quietly send the request again itself.
      if (lost || response.destroyed) reply.resume().on('end', () => response.destroy());
      else pipeline(reply, response, () => {});
    });
    request.pipe(onward.on('error', () => response.destroy()));
  }
  const [server, site] = await Promise.all([
    startServer(),
    openSite({ folder: new URL('outbox-site', import.meta.url), api: proxy, onDisk }),
  ]);
  return { ...site, wire, server, startServer, runs: () => lines().map((line) => JSON.parse(line)) };
}

/** While there is a route, Playwright holds every request to look at it, so the route goes when the network returns. */
async function reconnect({ context }) {
  await context.setOffline(false);
  await context.unrouteAll({ behavior: 'wait' });
}

/** Enqueues with no network, in four groups, and reloads. The page's own files come as if from a cache. */
async function enqueueOffline({ context, open }, count = COUNT) {
  const page = await open();
  const own = (url) => !url.pathname.startsWith('/api');
  await context.route(own, async (route) => {
    const response = await fetch(route.request().url());
    await route.fulfill({ contentType: response.headers.get('content-type') ?? '', body: await response.text() });
  });
  await context.setOffline(true);
  await expect.poll(() => page.evaluate(() => navigator.onLine)).toBe(false);
  const ids = await page.evaluate(async (count) => {
    const calls = Array.from({ length: count }, (_, n) =>
      app.delay('note', { n, group: n % 4 }, { group: `g${n % 4}` }),
    );
    return (await Promise.all(calls)).map(({ id }) => id);
  }, count);
  await page.reload();
  await ready(page);
  expect(await page.evaluate((id) => app.job(id).explain(), ids[0])).toMatch(
    /^The device is offline, and the job waits/,
  );
  return { page, ids };
}

async function expectEachOnceInOrder({ page, ids }, runs) {
  const ends = await page.evaluate(
    (ids) =>
      Promise.all(ids.map(async (id) => [await app.job(id).result(), (await app.job(id).get()).attempts.length])),
    ids,
  );
  expect(ends).toEqual(upTo(ids.length).map((n) => [n, 1]));
  for (const group of upTo(4)) {
    expect(runs().filter((run) => run.group === group)).toEqual(
      upTo(ids.length / 4).map((at) => ({ n: 4 * at + group, group, subject: 'ada' })),
    );
  }
}

describe.for(Object.keys(STORES))('200 jobs made offline run once each and in order, on %s', (name) => {
  test('after a reload', async () => {
    const outbox = await openOutbox(STORES[name]());
    const made = await enqueueOffline(outbox);
    expect(outbox.wire.sent).toBe(0);
    await reconnect(outbox);
    await expectEachOnceInOrder(made, outbox.runs);
    expect(outbox.wire.sent).toBeLessThan(10);
  });

  test('while two tabs forward, replies are lost, the server restarts and one tab closes', async () => {
    const outbox = await openOutbox(STORES[name]());
    const made = await enqueueOffline(outbox);
    const second = await outbox.open();
    outbox.wire.loses = (number) => {
      if (number === 2) outbox.server.kill('SIGTERM');
      return number % 2 === 1;
    };
    await reconnect(outbox);
    await outbox.server.ended;
    expect(outbox.runs().length).toBeLessThan(COUNT);
    await second.close();
    await outbox.startServer();
    await expectEachOnceInOrder(made, outbox.runs);
  });
});

test('a 5 MB File arrives whole, a workflow calls the server, and so does the page', async () => {
  const page = await (await openOutbox()).open();
  const [sent, ...results] = await page.evaluate(async () => {
    const bytes = Uint8Array.from({ length: 5_000_000 }, () => Math.random() * 256);
    const hash = Array.from(new Uint8Array(await crypto.subtle.digest('SHA-256', bytes)), (byte) =>
      byte.toString(16).padStart(2, '0'),
    );
    await app.work({ tasks: [flow] });
    const jobs = [
      await app.delay('hash', new File([bytes], 'big.bin')),
      await flow.delay(1),
      await remote.delay('note', { n: 7 }),
    ];
    return [hash.join(''), ...(await Promise.all(jobs.map((job) => job.result())))];
  });
  expect(results).toEqual([['big.bin', sent], 2, 7]);
});

test("after a switch of account, the first user's jobs wait for that user", async () => {
  const outbox = await openOutbox();
  const made = await enqueueOffline(outbox, 12);
  const signIn = async (subject) => {
    await made.page.evaluate((subject) => localStorage.setItem('subject', subject), subject);
    await made.page.reload();
    await ready(made.page);
  };
  await signIn('bob');
  await reconnect(outbox);
  await made.page.evaluate(async () => (await app.delay('note', { n: -1 })).result().then(() => plugin.flush()));
  expect(outbox.runs()).toEqual([{ n: -1, subject: 'bob' }]);
  await signIn('ada');
  await expectEachOnceInOrder(made, outbox.runs);
});

test('a service worker forwards what a page did not', async () => {
  const { open, runs } = await openOutbox(STORES.SQLite(), true);
  const page = await open();
  await page.evaluate(async () => {
    await navigator.serviceWorker.register('service-worker.js').then(() => navigator.serviceWorker.ready);
    window.fetch = () => Promise.reject(new Error('this page has no network'));
    await app.map('note', [{ n: 1 }, { n: 2 }], { group: 'g' });
    await app.close();
    await (await navigator.serviceWorker.ready).sync.register('tidework');
  });
  await expect.poll(() => runs().map(({ n }) => n)).toEqual([1, 2]);
});

test('a page of another origin can neither enqueue nor read, even where a cookie would let it, unless it is listed', async () => {
  const [stranger, friend] = await Promise.all(
    upTo(2).map(() => listen((_, response) => response.end('<title>page</title>'))),
  );
  const echo = task({ name: 'echo' }, (input) => input);
  const { url, app } = await serve([echo], { authorize: () => ({ admin: true }), origins: [friend.origin] });
  const page = await (await openSite()).open();
  async function attemptsFrom({ origin }) {
    await page.goto(origin);
    return page.evaluate(async (url) => {
      const body = '{"task":"echo"}';
      await fetch(`${url}/v1/jobs`, { method: 'POST', body, mode: 'no-cors' }).catch(() => {});
      const tries = [
        fetch(`${url}/v1/jobs`, { method: 'POST', body, headers: { authorization: 'Bearer a' } }),
        fetch(`${url}/v1/jobs`),
        fetch(`${url}/v1/events`),
      ];
      return Promise.all(
        tries.map((one) =>
          one.then(
            ({ status }) => status,
            () => 'blocked',
          ),
        ),
      );
    }, url);
  }
  expect(await attemptsFrom(stranger)).toEqual(['blocked', 'blocked', 'blocked']);
  expect((await app.jobs.list()).jobs).toEqual([]);
  expect(await attemptsFrom(friend)).toEqual([200, 200, 200]);
});
