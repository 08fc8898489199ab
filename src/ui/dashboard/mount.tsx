import { render } from 'preact';
import { stateOf } from '../../core/app/app-state.ts';
import {
  anything,
  type Check,
  checkOptions,
  checkThat,
  oneOf,
  withMethods,
} from '../../core/base/options/check-options.ts';
import type { TaskRef } from '../../core/contracts/task.ts';
import type { TaskDescription } from '../../core/model/tasks/describe-target.ts';
import { describeTarget } from '../../core/model/tasks/describe-target.ts';
import { definitionsIn } from '../../core/model/tasks/registry.ts';
import { PRODUCER } from '../../core/tasks/open-apps.ts';
import { taskFor } from '../../core/tasks/task-object.ts';
import { Router } from './router.ts';
import { shelfOf } from './shelf.ts';
import { Shell } from './shell.tsx';
import { type Offered, Stage } from './stage.ts';
import { STYLES } from './styles/index.ts';
import type { Dashboard, DashboardOptions, DashboardSource } from './types.ts';

const checks = {
  tasks: anything as Check<DashboardOptions['tasks']>,
  hash: checkThat<string | false>(
    "false, or a text that starts with '#'",
    (value) => value === false || /^#/.test(`${value}`),
  ),
  theme: oneOf(['light', 'dark']),
};

async function offeredBy(source: DashboardSource, tasks: DashboardOptions['tasks']): Promise<Offered[]> {
  const ask =
    typeof tasks === 'function' ? tasks : !tasks && (source as { tasks?(): Promise<TaskDescription[]> }).tasks;
  if (ask) return (await ask()).map((description) => ({ ...description, target: description.name }));
  const definitions = tasks ? definitionsIn(tasks) : PRODUCER in source ? stateOf(source).registry.all() : [];
  return definitions.map((definition) => {
    const target = { name: definition.name, definition };
    return { ...describeTarget(target), target: taskFor(target) as TaskRef };
  });
}

/**
 * Shows the jobs of an app or a server inside an element. It has styles of its own, which the page's do not touch.
 *
 * @example
 * import { createApp } from 'tidework/browser';
 * import { mountDashboard } from 'tidework/dashboard';
 * mountDashboard(document.body, await createApp());
 */
export function mountDashboard(element: Element, source: DashboardSource, options?: DashboardOptions): Dashboard {
  withMethods('an element', 'append')(element, 'The first argument of mountDashboard()');
  withMethods('an app, or a client from connect()', 'delay', 'job')(source, 'The second argument of mountDashboard()');
  const { tasks, hash = '#/', theme } = checkOptions(options, 'mountDashboard()', checks);
  const host = element.appendChild(document.createElement('tidework-dashboard'));
  const root = host.attachShadow({ mode: 'open' });
  // A constructed sheet needs no 'unsafe-inline' in the page's policy.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(STYLES);
  root.adoptedStyleSheets = [sheet];
  if (theme) host.setAttribute('theme', theme);

  const router = new Router(hash);
  const stage = { source, router, shelf: shelfOf(source), tasks: () => offeredBy(source, tasks) };
  render(
    <Stage.Provider value={stage}>
      <Shell />
    </Stage.Provider>,
    root,
  );
  return {
    navigate: (path) => router.go(path),
    unmount() {
      render(null, root);
      router.stop();
      host.remove();
    },
  };
}
