import type { Lazy } from '../base/lazy.ts';

/** The parts of the app itself that are loaded later. */
export interface Code {
  readonly engine: Lazy<Engine>;
  readonly plugins: Lazy<PluginHost>;
}

type PluginHost = typeof import('./plugin-host.ts');

export type Engine = typeof import('./engine.ts');
