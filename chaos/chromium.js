import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright';
import { chromiumOptions } from '../test/support/chromium.js';

/** Two tabs on one profile, each of which enqueues and works. */
export class Browser {
  #origin;
  #profile;
  #scripts;
  #context;
  tabs = [];

  /** Each of `scripts` runs in every tab before the page's own. */
  constructor(origin, profile, scripts = []) {
    this.#scripts = scripts;
    this.#origin = origin;
    this.#profile = profile;
  }

  async launch() {
    this.#context = await chromium.launchPersistentContext(this.#profile, chromiumOptions());
    for (const script of this.#scripts) await this.#context.addInitScript(script);
    this.tabs = [await this.#open(), await this.#open()];
  }

  close() {
    return this.#context.close();
  }

  async closeTab(index) {
    await this.tabs[index].close();
    this.tabs[index] = await this.#open();
  }

  async reload(index) {
    await this.#load(this.tabs[index]);
  }

  async crashTab(index) {
    const tab = this.tabs[index];
    const session = await this.#context.newCDPSession(tab);
    session.send('Page.crash').catch(() => {});
    await tab.waitForEvent('crash');
    await this.closeTab(index);
  }

  /** Kills every process of this browser, the one that writes IndexedDB included. */
  async kill() {
    const session = await this.#context.browser().newBrowserCDPSession();
    const { processInfo } = await session.send('SystemInfo.getProcessInfo');
    for (const { id } of processInfo) {
      try {
        process.kill(id, 'SIGKILL');
      } catch {
        // It went down with its parent.
      }
    }
    await this.close();
    await this.launch();
  }

  async #open() {
    return this.#load(await this.#context.newPage());
  }

  async #load(tab) {
    await tab.goto(this.#origin);
    for (let tries = 0; (await tab.title()) !== 'ready'; tries++, await sleep(20)) {
      if (tries > 1500) throw new Error('A tab did not start.');
    }
    return tab;
  }
}
