import { fileURLToPath } from 'node:url';
import { playwright } from '@vitest/browser-playwright';
import { defineConfig } from 'vitest/config';
import { chromiumOptions } from './test/support/chromium.js';

/** The tests in test/jobs run once on each store, which they import as #store. */
const onStore = (store, test = {}) => ({
  extends: true,
  resolve: { alias: { '#store': fileURLToPath(new URL(`test/stores/${store}.js`, import.meta.url)) } },
  test: { name: store, include: ['test/jobs/*.test.js'], ...test },
});

const acrossProcesses = { include: ['test/{jobs,processes}/*.test.js'] };

const folder = (name) => ({ extends: true, test: { name, include: [`test/${name}/*.test.js`] } });

export default defineConfig({
  optimizeDeps: { include: ['comlink', 'fast-check', 'idb', 'luxon', 'msgpackr/pack', 'ohash/crypto', 'rxjs', 'zod'] },
  test: {
    // Generous, since they only bound how long a failure takes.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 10 } },
    maxWorkers: 2,
    reporters: ['default', './test/support/summary-reporter.js'],
    server: { deps: { external: [/\/dist\//] } },
    projects: [
      folder('core'),
      onStore('memory'),
      onStore('sqlite', acrossProcesses),
      onStore('indexeddb', {
        include: ['test/jobs/*.test.js', 'test/core/codec.test.js'],
        browser: {
          enabled: true,
          headless: true,
          screenshotFailures: false,
          provider: playwright({ launchOptions: chromiumOptions() }),
          instances: [{ browser: 'chromium' }],
        },
      }),
      folder('node'),
      folder('browser'),
      folder('package'),
    ],
  },
});
