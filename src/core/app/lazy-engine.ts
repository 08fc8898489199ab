import { Lazy } from '../base/lazy.ts';
import type { Engine } from './engine.ts';
import { engineWith } from './engine.ts';

export * from './shared-chunks.ts';

export const engine: Engine = engineWith({
  workflows: new Lazy('workflows', () => import('./lazy-workflows.ts')),
  schedules: new Lazy('schedules', () => import('./lazy-schedules.ts')),
  calendar: new Lazy('cron and time zones', () => import('../features/schedules/calendar.ts')),
  cache: new Lazy('the cache', () => import('./lazy-cache.ts')),
  artifacts: new Lazy('artifacts', () => import('./lazy-artifacts.ts')),
  plugins: new Lazy('plugins', () => import('./lazy-plugins.ts')),
});
