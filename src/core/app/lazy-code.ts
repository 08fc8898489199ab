// For the runtimes that allow `import()`.

import { Lazy } from '../base/lazy.ts';
import { lazyCalendar } from '../features/schedules/lazy-calendar.ts';
import type { Code } from './code.ts';
import type { Features } from './features.ts';

export const lazyFeatures: Features = {
  workflows: new Lazy('workflows', () => import('./lazy-workflows.ts')),
  schedules: new Lazy('schedules', () => import('./lazy-schedules.ts')),
  calendar: lazyCalendar,
  cache: new Lazy('the cache', () => import('./lazy-cache.ts')),
  artifacts: new Lazy('artifacts', () => import('./lazy-artifacts.ts')),
};

export const lazyCode: Code = {
  engine: new Lazy('workers and job lists', () => import('./lazy-engine.ts')),
  plugins: new Lazy('plugins', () => import('./lazy-plugins.ts')),
};
