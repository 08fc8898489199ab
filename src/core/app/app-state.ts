import type { Limits } from '../base/options/limits.ts';
import type { Logger } from '../contracts/logger.ts';
import type { PluginSet } from '../plugins/plugin-set.ts';
import type { AppStorage, QueueClient } from '../queue/client.ts';
import type { AppIdentity } from '../tasks/open-apps.ts';
import { PRODUCER } from '../tasks/open-apps.ts';
import type { Runtime } from './runtime.ts';
import type { Workers } from './workers.ts';

/** All that one app is made of. Only the code that puts parts together is given the whole of it. */
export interface AppState extends AppIdentity {
  readonly client: QueueClient;
  readonly storage: AppStorage;
  readonly limits: Limits;
  readonly logger: Logger;
  readonly runtime: Runtime;
  readonly version: string | undefined;
  readonly workers: Workers;
  /** Undefined until the app has a plugin. */
  plugins?: PluginSet;
}

export function stateOf(app: object): AppState {
  return Reflect.get(app, PRODUCER).app;
}
