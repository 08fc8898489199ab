import { once } from 'node:events';

/** Stops a tab's scripts and tells it nothing, as iOS does. It needs `addCounts`, and gives the function that thaws it. */
export async function freeze(page) {
  const session = await page.context().newCDPSession(page);
  await session.send('Debugger.enable');
  const paused = once(session, 'Debugger.paused');
  // A transaction that is left open would block every tab, until the browser aborted it.
  const expression = '(async () => { while (counts.open > 0) await new Promise(setTimeout); debugger; })()';
  session.send('Runtime.evaluate', { expression }).catch(() => {});
  await paused;
  return () => session.send('Debugger.disable');
}

/** Counts the page's transactions, and the timers that fire. */
export function addCounts() {
  window.counts = { transactions: 0, open: 0, timers: 0 };
  const [{ transaction }, { setTimeout }] = [IDBDatabase.prototype, window];
  IDBDatabase.prototype.transaction = function (...options) {
    const made = transaction.apply(this, options);
    counts.transactions++;
    counts.open++;
    for (const end of ['complete', 'abort']) made.addEventListener(end, () => counts.open--);
    return made;
  };
  window.setTimeout = (callback, ms) => setTimeout(() => ++counts.timers && callback(), ms);
}

/** Lets `moveClock` set the clock of all the site's tabs. */
export function addSkew() {
  const { now } = Date;
  Date.now = () => now() + Number(localStorage.skew ?? 0);
}

export const moveClock = (page, ms) => page.evaluate((ms) => localStorage.setItem('skew', ms), ms);
