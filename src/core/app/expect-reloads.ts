import { textOf } from '../base/call-sites/code-text.ts';
import type { SameTask } from '../model/tasks/registry.ts';
import type { AppState } from './app-state.ts';
import type { Features } from './features.ts';

/** Where no module is evaluated again, a task can still be defined twice, by two bundles that each have a copy. */
const isCopy: SameTask = (one, other, inOneList) =>
  !inOneList && textOf(one.site?.given, true) === textOf(other.site?.given, true);

/** Readies an app for modules that are evaluated again. Gives the code for that, unless it cannot happen. */
export async function expectReloads(app: AppState, { reloads }: Features): Promise<Features['reloads']['loaded']> {
  // A page that cannot load this is offline, where no dev server can reload its modules.
  const code = app.runtime.isFinalBuild ? undefined : await reloads.load().catch(() => undefined);
  app.registry.isSameTask ??= isCopy;
  code?.expectReloads(app);
  return code;
}
