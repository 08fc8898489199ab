// See lazy-engine.ts.
export * from './lazy-engine.ts';
export * from './plugin-host.ts';
