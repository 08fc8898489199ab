// The outbox's checks that need no driver, so that any browser can run them. Each tab is a frame.

const MB = 1_000_000;

const control = (path, body) =>
  fetch(`/api/control/${path}`, { method: 'POST', body: JSON.stringify(body) }).then((answer) => answer.json());
const setLink = (faults) => control('link', faults);
const server = () => control('state');
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

function expectSame(found, wanted) {
  if (JSON.stringify(found) !== JSON.stringify(wanted))
    throw new Error(`${JSON.stringify(found)} is not ${JSON.stringify(wanted)}`);
}

async function until(isSo) {
  for (let tries = 0; !(await isSo()); tries++) {
    if (tries > 2000) throw new Error(`It never came to ${isSo}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}

let store;

async function openTab(query = '') {
  const frame = document.body.appendChild(document.createElement('iframe'));
  frame.src = `/?store=${store}&${query}`;
  await until(() => frame.contentDocument.title === 'ready');
  return frame.contentWindow;
}

const closeTab = (tab) => tab.frameElement.remove();

async function reload(tab) {
  closeTab(tab);
  return openTab();
}

function latest(observable) {
  const seen = {};
  observable.subscribe((value) => Object.assign(seen, { value }));
  return seen;
}

async function recordsOnDevice() {
  const done = (request) =>
    new Promise((resolve) => Object.assign(request, { onsuccess: () => resolve(request.result) }));
  const database = await done(indexedDB.open(store));
  const records = await done(database.transaction('records').objectStore('records').getAll());
  database.close();
  return records;
}

export const CHECKS = {
  async 'edits that waited through a reload go in order, in few requests'() {
    await setLink({ isDown: true });
    let tab = await openTab();
    await tab.app.map('edit', upTo(500), { group: 'note' });
    tab = await reload(tab);
    const pending = latest(tab.app.jobs.pending$());
    await until(() => pending.value);
    expectSame(
      pending.value.map(({ input }) => input),
      upTo(500),
    );
    await setLink({});
    await tab.outbox.flush();
    await until(() => pending.value.length === 0);
    const { arrived, requests } = await server();
    expectSame([arrived, Math.max(requests.length, 25)], [upTo(500), 25]);
  },

  async 'a 20 MB photo arrives over a link that is cut every 5 MB, through a reload and from another tab'() {
    await setLink({ cutEvery: 5 * MB, silentAfter: 8 * MB });
    const first = await openTab();
    const { id, state$ } = await first.app.delay('photo', first.photoOf(20 * MB));
    const job = latest(state$);
    await until(async () => (await server()).silenced > 0 && job.value?.upload?.sent > 6 * MB);
    const second = await openTab();
    closeTab(first);
    expectSame(await second.app.job(id).result(), 20 * MB);
    const { arrived, bytes } = await server();
    expectSame([arrived, Math.max(bytes, 28 * MB)], [['photo'], 28 * MB]);
  },

  async 'a connection that goes silent shows in the status, and is given up'() {
    await setLink({ silentAfter: MB });
    const tab = await openTab('timeout=2000');
    const states = [];
    tab.outbox.status$.subscribe(({ state }) => states.push(state));
    expectSame(await (await tab.app.delay('photo', tab.photoOf(3 * MB))).result(), 3 * MB);
    expectSame(states.slice(0, 3), ['ready', 'unavailable', 'ready']);
  },

  async 'a failed edit holds the next through a reload, until it is mended'() {
    let tab = await openTab();
    const [bad, next] = (
      await tab.app.map('edit', ['bad', 'next'], { group: { name: 'note', onFailure: 'hold' } })
    ).map(({ id }) => id);
    await tab.outbox.flush();
    tab = await reload(tab);
    await tab.outbox.flush();
    expectSame([(await tab.app.job(next).get()).blockedBy, (await server()).arrived], [bad, []]);
    await tab.app.job(bad).update({ input: 'mended' });
    await tab.app.job(bad).retry();
    await tab.app.job(next).result();
    expectSame((await server()).arrived, ['mended', 'next']);
  },

  async 'a job that cannot reach the server runs in the tab that has a worker'() {
    await setLink({ isDown: true });
    const [tab, working] = [await openTab(), await openTab()];
    await working.app.work({ tasks: [working.task({ name: 'either' }, () => 'device')] });
    const job = await tab.app.delay('either');
    expectSame([await job.result(), (await job.get()).ranOn], ['device', 'device']);
    await setLink({});
    await Promise.all([tab, working].map(({ outbox }) => outbox.flush()));
    expectSame([await (await tab.app.delay('either')).result(), (await server()).arrived], ['server', ['either']]);
  },

  async "one user's tabs share one stream, which outlasts the tab that had it, and is not another user's"() {
    const [tabs, events] = [[], []];
    for (const at of upTo(7)) {
      tabs.push(await openTab(at === 6 ? 'subject=bob' : ''));
      events.push(new Set());
      tabs[at].remote.events$.subscribe(({ subject }) => events[at].add(subject));
      await until(async () => (await server()).streams === (at === 6 ? 2 : 1));
    }
    closeTab(tabs[0]);
    await until(async () => {
      for (const tab of tabs.slice(5)) await tab.remote.delay('edit', 1);
      return events.slice(1).every(({ size }) => size > 0) && (await server()).streams === 2;
    });
    expectSame(
      events.slice(1).map((subjects) => [...subjects].join()),
      [...Array(5).fill('ada'), 'bob'],
    );
  },

  async 'a wipe leaves nothing of a user, while another tab is sending'() {
    await setLink({ silentAfter: MB });
    const sending = await openTab();
    await (await sending.app.delay('edit', 'sent')).result();
    await sending.app.delay('hang', 'running');
    await sending.app.delay('photo', sending.photoOf(3 * MB));
    await until(async () => (await server()).silenced > 0);
    expectSame(await (await openTab()).outbox.wipe(), 3);
    // What is left is the tabs' workers, and the store's counts of each task's jobs, whose ids are arrays.
    const ids = (await recordsOnDevice()).map(({ id }) => id);
    expectSame(
      ids.filter((id) => !Array.isArray(id) && !/^.(worker|served)/.test(id)),
      [],
    );
  },
};

export async function runChecks() {
  const tell = (news) => fetch('/note', { method: 'POST', body: JSON.stringify(news) });
  for (const [name, check] of Object.entries(CHECKS)) {
    store = crypto.randomUUID();
    await control('reset');
    const error = await check().catch((error) => `${error}\n${error.stack}`);
    for (const frame of [...document.querySelectorAll('iframe')]) frame.remove();
    await tell({ name, error });
  }
  await tell({ done: navigator.userAgent });
}
