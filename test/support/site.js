import { chromium } from 'playwright';
import { expect, onTestFinished } from 'vitest';
import { chromiumOptions } from './chromium.js';
import { newFolder } from './folders.js';
import { startSite } from './site-server.js';

export async function serveSite(...where) {
  const { origin, notes, violations, close } = await startSite(...where);
  onTestFinished(() => {
    close();
    expect(violations).toEqual([]);
  });
  return { origin, notes };
}

/** A browser with its storage on disk. */
export async function launch(profile = newFolder()) {
  const ignoreDefaultArgs = ['--disable-back-forward-cache'];
  const context = await chromium.launchPersistentContext(profile, { ...chromiumOptions(), ignoreDefaultArgs });
  onTestFinished(() => context.close());
  return context;
}

export const ready = (page) => expect.poll(() => page.title().catch(() => '')).toBe('ready');

/** `open('?work')` gives a tab whose app runs jobs in Web Workers. */
export async function openSite(...where) {
  const [site, context] = await Promise.all([serveSite(...where), launch()]);
  async function open(query = '') {
    const page = await context.newPage();
    await page.goto(`${site.origin}/${query}`);
    await ready(page);
    return page;
  }
  return { ...site, context, open };
}

export const delay = (page, ...call) => page.evaluate(async (call) => (await app.delay(...call)).id, call);

export const resultOf = (page, id) => page.evaluate((id) => failureOf(app.job(id).result()), id);

export const snapshotOf = (page, id) => page.evaluate((id) => app.job(id).get(), id);

export const run = async (page, ...call) => resultOf(page, await delay(page, ...call));
