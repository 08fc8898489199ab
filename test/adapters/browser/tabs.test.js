import { once } from 'node:events';
import { expect, test } from 'vitest';
import { delay, openSite, ready, resultOf, run, snapshotOf } from '../../support/site.js';

test('tabs share one queue: each job runs once, and a tab without a worker sees it', async () => {
  const { open, notes } = await openSite();
  const [watcher] = [await open(), await open('?work'), await open('?work')];
  await watcher.evaluate(async () =>
    Promise.all((await tasks.noted.map(Array(150).keys())).map((job) => job.result())),
  );
  expect([notes.length, new Set(notes).size]).toEqual([150, 150]);
});

test.for([
  ['closed', (page) => page.close()],
  ['crashed', async (page) => void (await page.context().newCDPSession(page)).send('Page.crash').catch(() => {})],
])('the job of a %s tab resumes in another, without waiting out the lease', async ([, end]) => {
  const { open, notes } = await openSite();
  const first = await open('?work');
  const id = await delay(first, 'hang', 2);
  await expect.poll(() => notes).toEqual(['run']);
  const second = await open('?work');
  await end(first);
  expect([await resultOf(second, id), (await snapshotOf(second, id)).interruptions]).toEqual([1, 1]);
});

test("one tab follows another's output through its closing, and changes the jobs that a third runs", async () => {
  const { open } = await openSite();
  const [viewer, first] = [await open(), await open('?work')];
  await viewer.evaluate(async () => {
    window.parts = [];
    (await tasks.emitToSix.delay()).output$.subscribe(({ index, value }) => parts.splice(index, Infinity, value));
    window.jobs = [...(await tasks.sizes.map(['a1', 'a2', 'a3'], { subject: 'a', in: '1h' }))];
  });
  const parts = () => viewer.evaluate(() => parts.join(' '));
  await expect.poll(parts).toBe('0/1 1/1 2/1 3/1');
  await open('?work');
  await first.close();
  await expect.poll(parts).toBe('0/1 1/1 2/2 3/2 4/2 5/2');
  const batch = await viewer.evaluate(async () => {
    await jobs[0].delete();
    for (const job of jobs.slice(1)) await job.update({ at: new Date() });
    return jobs[1].result();
  });
  expect([batch, await viewer.evaluate(() => app.jobs.delete({ task: 'echo' }))]).toEqual(['a2+a3', 1]);
});

test('a job outlasts more reloads than the deaths that would fail it', async () => {
  const { open, notes } = await openSite();
  const page = await open('?work');
  const id = await delay(page, 'hang', 12);
  for (let runs = 1; runs < 12; runs++) {
    await expect.poll(() => notes.length).toBe(runs);
    await page.reload();
  }
  await ready(page);
  expect(await resultOf(page, id)).toBe(1);
});

test('a tab whose timers stall keeps its job, since it holds its lock', async () => {
  const { open, notes } = await openSite();
  const [stalled, other] = [await open(), await open()];
  await stalled.evaluate(() => work('worker.js', { lease: 100 }));
  const id = await delay(stalled, 'hang', 2);
  await expect.poll(() => notes).toEqual(['run']);
  await other.evaluate(() => work('worker.js', { lease: 100 }));
  await stalled.evaluate(() => {
    window.setTimeout = () => 0;
  });
  await other.evaluate(async () => (await tasks.echo.delay(1, { in: 1500 })).result());
  expect([notes, (await snapshotOf(other, id)).interruptions]).toEqual([['run'], 0]);
});

test('a tab lets go of its job on freeze, and works again on resume', async () => {
  const { open, notes } = await openSite();
  const frozen = await open('?work');
  const id = await delay(frozen, 'hang', 2);
  await expect.poll(() => notes).toEqual(['run']);
  const other = await open('?work');
  await frozen.evaluate(() => document.dispatchEvent(new Event('freeze')));
  expect(await resultOf(other, id)).toBe(1);
  await other.close();
  await frozen.evaluate(() => document.dispatchEvent(new Event('resume')));
  expect([await run(frozen, 'echo', 'thawed'), await frozen.evaluate(() => logged)]).toEqual(['thawed', []]);
});

/** Gives a page `fallQuiet()`, which holds its timers until it is next shown, and waits out its transactions. */
function addFallQuiet() {
  const { setTimeout } = window;
  const { transaction } = IDBDatabase.prototype;
  let [held, started, ended] = [undefined, 0, 0];
  window.setTimeout = (callback, ms) => setTimeout(() => (held ? held.push(callback) : callback()), ms);
  IDBDatabase.prototype.transaction = function (...options) {
    const made = transaction.apply(this, options);
    started++;
    for (const end of ['complete', 'abort']) made.addEventListener(end, () => ended++);
    return made;
  };
  addEventListener('pageshow', () => {
    for (const callback of held ?? []) setTimeout(callback);
    held = undefined;
  });
  window.fallQuiet = async () => {
    held = [];
    for (let before = -1; before < started || ended < started; ) {
      before = started;
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
  };
}

test('work resumes when the page returns from the back-forward cache', async () => {
  const { open, notes, context } = await openSite();
  await context.addInitScript(addFallQuiet);
  await context.addInitScript(() => location.pathname === '/blank' && setTimeout(() => history.back(), 300));
  const page = await open();
  // Chromium may evict a page that is left during a transaction, or just as a job has started in a Web Worker.
  await page.evaluate(async () => {
    await work('worker.js', { queues: ['default'] });
    await app.work({ tasks: [tasks.hang], queues: ['page'], lease: '1h' });
  });
  const id = await delay(page, 'hang', 2, { queue: 'page' });
  await expect.poll(() => notes).toEqual(['run']);
  // The page reports for itself, since Playwright loses track of a restored one.
  await page.evaluate(async (id) => {
    addEventListener('pageshow', async ({ persisted }) => {
      const echoed = await (await tasks.echo.delay('echo')).result();
      await tasks.note(`restored: ${persisted}, attempt ${await app.job(id).result()}, ${echoed}`);
    });
    await fallQuiet();
    location.href = '/blank';
  }, id);
  await expect.poll(() => notes).toEqual(['run', 'run', 'restored: true, attempt 1, echo']);
});

test('a loop whose tab is reloaded at step 5 resumes at 5', async () => {
  const { open, notes } = await openSite();
  const page = await open('?work');
  const id = await delay(page, 'countToTen');
  await expect.poll(() => notes.length).toBe(6);
  await page.reload();
  await ready(page);
  await resultOf(page, id);
  expect(notes.join('')).toBe('01234556789');
});

test('Web Workers of two tabs share the cache, under the version of their app', async () => {
  const { open, notes } = await openSite();
  const tabs = [await open('?work'), await open('?work')];
  expect([await Promise.all([...tabs, ...tabs].map((tab) => run(tab, 'cached', 'same'))), notes]).toEqual([
    [1, 1, 1, 1],
    ['computed'],
  ]);
});

test('a tab that was frozen and thaws doubles no slot of a schedule', async () => {
  const { open, notes } = await openSite();
  const [frozen] = [await open('?work'), await open('?work')];
  await frozen.evaluate(() => tasks.noted.schedule(undefined, { cron: '* * * * * *', missed: 'all' }));
  await expect.poll(() => notes.length).toBeGreaterThan(0);
  // The debugger stops every timer and callback of the page, as freezing does.
  const session = await frozen.context().newCDPSession(frozen);
  await session.send('Debugger.enable');
  const paused = once(session, 'Debugger.paused');
  // With a read under way, which must not keep the other tab from writing.
  const expression = `(async () => {
    const reading = app[Symbol.for('tidework.producer')].app.database.store.read([{ kind: 'lanes', index: 'list', from: ' ', to: '~' }]);
    for (let turn = 0; turn < 9; turn++) await 0;
    document.dispatchEvent(new Event('freeze'));
    debugger;
    await reading;
  })()`;
  session.send('Runtime.evaluate', { expression }).catch(() => {});
  await paused;
  await expect.poll(() => notes.length).toBeGreaterThan(2);
  await session.send('Debugger.disable');
  await frozen.evaluate(() => document.dispatchEvent(new Event('resume')));
  await expect.poll(() => notes.length).toBeGreaterThan(4);
  const slots = await frozen.evaluate(async () =>
    (await app.jobs.list()).jobs.map(({ id }) => Date.parse(id.split('@')[1])),
  );
  expect(slots).toEqual(slots.map((_, back) => slots[0] - 1000 * back));
});

test('a workflow whose tab is reloaded in each step gives the same result, and repeats no recorded step', async () => {
  const { open, notes } = await openSite();
  const page = await open('?work');
  const id = await delay(page, 'saga');
  for (const count of [1, 3, 5]) {
    await expect.poll(() => notes.length).toBe(count);
    await page.reload();
  }
  await ready(page);
  expect([await resultOf(page, id), notes.join('')]).toEqual(['aAbBcC', 'aabbcc']);
});
