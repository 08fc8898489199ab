import { Lazy } from '../base/lazy.ts';
import type { Features } from './features.ts';

/** For the runtimes that allow `import()`. */
export const lazyFeatures: Features = {
  engine: new Lazy('this call', () => import('./lazy-engine.ts')),
  workflows: new Lazy('workflows', () => import('./lazy-workflows.ts')),
  schedules: new Lazy('schedules', () => import('./lazy-schedules.ts')),
  calendar: new Lazy('cron and time zones', () => import('../features/schedules/calendar.ts')),
  cache: new Lazy('the cache', () => import('./lazy-cache.ts')),
  artifacts: new Lazy('artifacts', () => import('./lazy-artifacts.ts')),
  memory: new Lazy('a store in memory', () => import('./lazy-memory.ts')),
  limitChecks: new Lazy('limits', () => import('./lazy-limit-checks.ts')),
  output: new Lazy('output', () => import('./lazy-output.ts')),
  control: new Lazy('changing jobs', () => import('./lazy-control.ts')),
  followUps: new Lazy('onFailure and onSuccess', () => import('./lazy-follow-ups.ts')),
  groups: new Lazy('the onFailure of groups', () => import('./lazy-groups.ts')),
  pending: new Lazy('pending$', () => import('./lazy-pending.ts')),
  explain: new Lazy('explain()', () => import('./lazy-explain.ts')),
  deadlines: new Lazy('expires', () => import('./lazy-deadlines.ts')),
  pauses: new Lazy('pauses', () => import('./lazy-pauses.ts')),
  fairness: new Lazy('fair', () => import('./lazy-fairness.ts')),
  batches: new Lazy('batches', () => import('./lazy-batches.ts')),
  resultBackend: new Lazy('a result backend', () => import('./lazy-result-backend.ts')),
  reloads: new Lazy('reloads', () => import('./lazy-reloads.ts')),
  plugins: new Lazy('plugins', () => import('./lazy-plugins.ts')),
};
