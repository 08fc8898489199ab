import { Lazy } from '../base/lazy.ts';
import type { Engine } from './engine.ts';

/** For the runtimes that allow `import()`. */
export const lazyEngine: Lazy<Engine> = new Lazy('this call', async () => (await import('./lazy-engine.ts')).engine);
