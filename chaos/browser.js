import { startSite } from '../test/support/site-server.js';
import { Browser } from './chromium.js';
import { storm } from './storm.js';

export async function inBrowser(run) {
  const site = await startSite(new URL('site', import.meta.url));
  const browser = new Browser(site.origin, run.folder);
  const faults = { closeTab: 0, crashTab: 0, kill: 0 };
  const observe = (filter) => browser.tabs[0].evaluate((filter) => observe(app, filter), filter);
  await browser.launch();
  try {
    await storm(run, {
      async offer(numbers) {
        const acknowledged = [];
        while (numbers.length > 0) {
          const tab = browser.tabs[Math.floor(run.random() * 2)];
          const some = tab.evaluate((numbers) => produce(app, numbers), numbers.splice(0, 25));
          acknowledged.push(...(await some.catch(() => [])));
        }
        return acknowledged;
      },
      async kill() {
        // In turn, so that even a short run has each kind.
        const [fault] = Object.keys(faults).sort((a, b) => faults[a] - faults[b]);
        faults[fault]++;
        await browser[fault](Math.floor(run.random() * 2));
      },
      schedule: (on) => browser.tabs[0].evaluate((on) => setSchedule(app, on), on),
      observe: async () => (await observe({ limit: 300 })).jobs,
    });
    await run.audit.conclude({ counts: () => browser.tabs[0].evaluate(() => app.jobs.counts()), observe });
  } finally {
    await browser.close();
    site.close();
  }
  return `${faults.closeTab} tabs closed, ${faults.crashTab} crashed, ${faults.kill} browsers killed`;
}
