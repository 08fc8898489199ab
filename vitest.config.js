import { fileURLToPath } from 'node:url';
import { playwright } from '@vitest/browser-playwright';
import { defineConfig } from 'vitest/config';
import { chromiumOptions } from './test/support/chromium.js';

export const common = {
  // Every test closes what it opens, so files can share a process and load the package once.
  isolate: false,
  // Generous, since they only bound how long a failure takes.
  testTimeout: 60_000,
  hookTimeout: 60_000,
  expect: { poll: { timeout: 20_000, interval: 10 } },
  server: { deps: { external: [/\/dist\//] } },
};

/** The tests in test/jobs run once on each store, which they import as #store. */
const onStore = (store, test = {}) => ({
  resolve: { alias: { '#store': fileURLToPath(new URL(`test/stores/${store}.js`, import.meta.url)) } },
  optimizeDeps: {
    include: [
      '@sveltejs/acorn-typescript',
      '@uwdata/flechette',
      'acorn',
      'aws4fetch',
      'hyparquet',
      'hyparquet-writer',
      'papaparse',
      'comlink',
      'cron-parser',
      'eventsource-parser',
      'fast-check',
      'hono',
      'hono/cors',
      'idb',
      'js-tokens',
      'luxon',
      'msgpackr/pack',
      'ohash/crypto',
      'rxjs',
      'rxjs/internal/Observable',
      'zod',
    ],
  },
  test: { ...common, name: store, include: ['test/jobs/*.test.js'], ...test },
});

const acrossProcesses = { include: ['test/{jobs,processes}/*.test.js'] };

const folder = (name, test) => ({ test: { ...common, name, include: [`test/${name}/*.test.js`], ...test } });

export default defineConfig({
  test: {
    // One more than the cores of a small CI machine, since many tests wait on timers and other processes.
    maxWorkers: 3,
    globalSetup: './test/support/servers.js',
    reporters: ['default', './test/support/summary-reporter.js'],
    projects: [
      folder('core'),
      onStore('memory'),
      onStore('sqlite', acrossProcesses),
      onStore('file', acrossProcesses),
      onStore('postgres', acrossProcesses),
      onStore('pgbouncer', {
        include: ['test/jobs/{conformance,reservations,streams}.test.js'],
      }),
      onStore('indexeddb', {
        include: ['test/jobs/*.test.js', 'test/core/codec.test.js', 'test/formats/indexeddb.test.js'],
        browser: {
          enabled: true,
          headless: true,
          screenshotFailures: false,
          provider: playwright({ launchOptions: chromiumOptions() }),
          instances: [{ browser: 'chromium' }],
        },
      }),
      folder('node'),
      folder('remote'),
      folder('data'),
      folder('browser'),
      folder('package'),
      folder('cli', { globalSetup: './test/support/installed.js' }),
      folder('chaos'),
      { test: { ...common, name: 'formats', include: ['test/formats/node.test.js'] } },
    ],
  },
});
