// Lazily loaded code imports these modules too. Through `export *` alone, esbuild would bundle them and never run them.
export { defineType } from './base/codec/define-type.ts';
export type { TypeOptions } from './base/codec/defined-types.ts';
export { schedulesIn } from './features/schedules/schedules-in-store.ts';
export { PluginError } from './plugins/errors.ts';
export { memoryStore } from './queue/stores/memory-store.ts';
