// esbuild makes one chunk for each set of `import()` entries that share a module. Every lazy-* entry exports this,
// so all share the same modules. Otherwise a page's first load comes in twenty pieces, and is 7 kB larger.
export { Lazy } from '../base/lazy.ts';
export { newTask } from '../tasks/task-object.ts';
export { operationsOf } from './engine.ts';
export { openApp } from './open-app.ts';
