// esbuild makes one chunk for each set of entries that share a module. So this entry also reaches what a page loads
// first, and each lazy-* entry includes this one. Otherwise the first load comes in twenty pieces, and is 7 kB larger.
export * from './engine.ts';
export { openApp } from './open-app.ts';
