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

const browserOptions = () => ({ ...chromiumOptions(), ignoreDefaultArgs: ['--disable-back-forward-cache'] });

let shared;

/** A profile that lasts for one test. Only one that is `onDisk` has Background Sync, and costs a browser of its own. */
export async function launch({ onDisk = false, ...options } = {}) {
  // It ends with this process, when its pipe closes.
  if (!onDisk) shared ??= chromium.launch(browserOptions());
  const context = await (onDisk
    ? chromium.launchPersistentContext(newFolder(), { ...browserOptions(), ...options })
    : (await shared).newContext(options));
  onTestFinished(() => context.close());
  return context;
}

export const ready = (page) => expect.poll(() => page.title().catch(() => '')).toBe('ready');

/** `open('?work')` gives a tab whose app runs jobs in Web Workers. */
export async function openSite({ folder, api, onDisk } = {}) {
  const [site, context] = await Promise.all([serveSite(folder, api), launch({ onDisk })]);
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
