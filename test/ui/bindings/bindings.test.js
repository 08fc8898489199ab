import { renderToString as renderReact } from 'react-dom/server';
import { expect, test } from 'vitest';
import { renderToString as renderVue } from 'vue/server-renderer';
import { button, link, openStrictly, shows } from '../../support/pages.js';
import { ready, serveSite } from '../../support/site.js';
import { reactTree, vueApp } from './site/components.js';

const RENDERERS = { react: (props) => renderReact(reactTree(props)), vue: (props) => renderVue(vueApp(props)) };

async function openPage() {
  const page = await openStrictly((await serveSite(new URL('site', import.meta.url))).origin);
  await ready(page);
  return page;
}

test.for(Object.keys(RENDERERS))(
  '%s renders on a server, hydrates, follows a job through a retry, and unsubscribes',
  async (name) => {
    let subscriptions = 0;
    const stream = () => ({ pipe: () => ({ subscribe: () => subscriptions++ }) });
    const html = await RENDERERS[name]({ app: { jobs: { list$: stream, counts$: stream, pending$: stream } } });
    expect(subscriptions).toBe(0);

    const page = await openPage();
    const showsState = (state) =>
      expect.poll(async () => JSON.parse(await page.locator('output').textContent())).toMatchObject(state);
    await page.evaluate(
      ([name, html]) => {
        const element = Object.assign(document.body.appendChild(document.createElement('div')), { innerHTML: html });
        window.view = hydrators[name](element);
      },
      [name, html],
    );
    await showsState({ listed: [true, 0], pending: [true] });
    await expect.poll(() => page.evaluate(() => 'actions' in window)).toBe(true);
    await page.evaluate(() => view.update({ app }));
    await showsState({ listed: [false, 0], succeeded: 0, followed: [false, null, null] });

    await page.evaluate(() => actions.start(() => {}));
    await showsState({ started: [false, null, 'Cannot enqueue'] });
    await page.evaluate(() => void actions.start('done'));
    await showsState({ started: [true, null, null], followed: [false, 'queued', null], listed: [false, 1] });
    await showsState({ pending: [false, 'done'] });
    await page.evaluate(() => actions.cancel());
    await showsState({ followed: [false, 'cancelled', null], pending: [false] });
    await page.evaluate(async () => {
      window.worker = await app.work({ tasks: [second] });
      await actions.retry();
    });
    await showsState({ started: [false, null, 'not yet'], followed: [false, 'failed', null], output: 'abc' });
    await page.evaluate(async () => {
      await worker.stop();
      window.refreshed = new Promise((resolve) => Object.assign(window, { resolve }));
      await actions.retry();
    });
    await showsState({ pending: [false, 'done'] });
    await page.evaluate(async () => Object.assign(window, { worker: await app.work({ tasks: [second] }) }) && 0);
    await showsState({
      pending: [false, 'done'],
      started: [false, 'done', null],
      followed: [false, 'succeeded', null],
      succeeded: 1,
      output: 'd',
    });
    await page.evaluate(() => resolve());
    await showsState({ pending: [false] });
    await page.evaluate(() => view.update({ app, id: 'none' }));
    await showsState({ followed: [false, null, 'JOB_NOT_FOUND'] });

    await page.evaluate(() => worker.stop());
    expect(await page.evaluate(() => watchers.size)).toBeGreaterThan(0);
    await page.evaluate(() => view.unmount());
    await expect.poll(() => page.evaluate(() => watchers.size)).toBe(0);
  },
);

test("the dashboard shows a page's own IndexedDB queue under a strict policy, leaves its URL alone, and unmounts", async () => {
  const page = await openPage();
  await page.evaluate(() => {
    app.register(second);
    window.dashboard = mountDashboard(document.body, app, { hash: false });
  });
  await link(page, 'Start a job').click();
  await page.getByLabel('input').fill('"typed"');
  await button(page, 'Start').click();
  await shows(page.locator('.view'), /second\s+queued.*"typed"/s);
  expect(new URL(page.url()).hash).toBe('');
  await page.evaluate(() => dashboard.unmount());
  await expect.poll(() => page.evaluate(() => [watchers.size, document.body.children.length])).toEqual([0, 0]);
});
