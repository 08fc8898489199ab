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
import type { App } from '../../core/contracts/app.ts';
import type { TaskRef } from '../../core/contracts/task.ts';
import { toArtifact } from '../../core/features/artifacts/catalogue.ts';
import type { ArtifactLink } from '../../core/features/artifacts/link.ts';
import type { TaskDescription } from '../../core/model/tasks/describe-target.ts';
import { describeTarget } from '../../core/model/tasks/describe-target.ts';
import { definitionsIn } from '../../core/model/tasks/registry.ts';
import { PRODUCER } from '../../core/tasks/open-apps.ts';
import { taskFor } from '../../core/tasks/task-object.ts';
import { storedDataset } from '../../data/datasets/dataset.ts';
import { artifactLinkFor } from '../../data/io/artifact-links.ts';
import type { ArtifactApi } from '../../remote/client/api/remote-artifacts.ts';
import { remoteArtifacts } from '../../remote/client/api/remote-artifacts.ts';
import { transportOf } from '../../remote/client/http/transport.ts';
import { Shell } from './shell.tsx';
import { DashboardContext, type OfferedTask } from './state/context.ts';
import { Router } from './state/router.ts';
import type { Dashboard, DashboardOptions, DashboardSource } from './state/types.ts';
import { STYLES } from './styles/index.ts';

const checks = {
  tasks: anything as Check<DashboardOptions['tasks']>,
  hash: checkThat<string | false>(
    "false, or a text that starts with '#'",
    (value) => value === false || /^#/.test(`${value}`),
  ),
  theme: oneOf(['light', 'dark']),
};

async function offeredBy(source: DashboardSource, tasks: DashboardOptions['tasks']): Promise<OfferedTask[]> {
  const ask =
    typeof tasks === 'function' ? tasks : !tasks && (source as { tasks?(): Promise<TaskDescription[]> }).tasks;
  if (ask) return (await ask()).map((description) => ({ ...description, target: description.name }));
  const definitions = tasks ? definitionsIn(tasks) : PRODUCER in source ? stateOf(source).registry.all() : [];
  return definitions.map((definition) => {
    const target = { name: definition.name, definition };
    return { ...describeTarget(target), target: taskFor(target) as TaskRef };
  });
}

function artifactsOf(source: DashboardSource): Pick<ArtifactApi, 'list' | 'preview'> {
  const transport = transportOf(source);
  if (transport) return remoteArtifacts(transport);
  const link = (): ArtifactLink => artifactLinkFor(source as App<never>) as ArtifactLink;
  return {
    list: async (filter = {}) => (await link()('list', filter)).map(toArtifact),
    preview: async (dataset) => storedDataset(dataset, () => [link()]).toHtml(),
  };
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
  const dashboard = { source, router, artifacts: artifactsOf(source), tasks: () => offeredBy(source, tasks) };
  render(
    <DashboardContext.Provider value={dashboard}>
      <Shell />
    </DashboardContext.Provider>,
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
