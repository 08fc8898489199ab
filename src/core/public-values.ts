// The engine imports these modules too. Through `export *` alone, esbuild would bundle them and never run them.
export { defineType, type TypeOptions } from './codec/define-type.ts';
export { memoryStore } from './memory/memory-store.ts';
export { PluginError } from './plugins/errors.ts';
export { schedulesIn } from './schedules/schedules-in-store.ts';
