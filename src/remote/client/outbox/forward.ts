import { BehaviorSubject } from 'rxjs';
import * as engine from '../../../core/app/engine.ts';
import * as explain from '../../../core/app/explain-job.ts';
import { BUNDLED, type BundledFeatures } from '../../../core/app/features.ts';
import * as control from '../../../core/app/job-control.ts';
import * as plugins from '../../../core/app/plugin-host.ts';
import { type Producer, producerOf } from '../../../core/app/producer.ts';
import * as pending from '../../../core/app/streams/pending.ts';
import { UsageError } from '../../../core/base/errors.ts';
import {
  aFunction,
  allOf,
  aName,
  anInteger,
  type Check,
  checkOptions,
  listOf,
  refuse,
} from '../../../core/base/options/check-options.ts';
import { aDuration } from '../../../core/base/options/duration.ts';
import { defaultLimits } from '../../../core/base/options/limits.ts';
import type { Logger } from '../../../core/contracts/logger.ts';
import { type ArtifactLink, linkTo } from '../../../core/features/artifacts/link.ts';
import { OUTBOX, OUTBOX_STATUS, type OutboxPlugin } from '../../../core/features/forwarding/outbox-plugin.ts';
import * as groups from '../../../core/features/groups/index.ts';
import * as output from '../../../core/features/output/index.ts';
import { targetOf } from '../../../core/model/tasks/target.ts';
import type { QueueClient } from '../../../core/queue/client.ts';
import type { Router } from '../../../core/queue/records/transaction.ts';
import { Transport, transportOf } from '../http/transport.ts';
import { Outbox } from './outbox.ts';
import { type Account, Routing } from './routing.ts';
import type { ForwardOptions, ForwardPlugin, ForwardStatus } from './types.ts';
import { wipe } from './wipe.ts';

type Subject = ForwardOptions['subject'];

const aSubject = aName(defaultLimits.nameLength);

const someTasks = listOf((task) => targetOf(task).name);

/** An app with an outbox must open, send, mend and drop jobs even if it can load no further script. */
const bundled = (): BundledFeatures => ({ engine, plugins, control, pending, explain, groups, output });

const checks = {
  to: (value: unknown, label: string) => transportOf(value) ?? refuse(label, 'a client from connect()', value),
  tasks: someTasks,
  fallback: allOf({ tasks: someTasks, after: aDuration }),
  subject: ((value, label) => (typeof value === 'function' ? value : aSubject(value, label))) as Check<Subject>,
  onUnauthorized: aFunction as Check<ForwardOptions['onUnauthorized']>,
  destination: aName(),
  concurrency: anInteger(1, 100_000),
  name: aName(),
};

/**
 * Makes an app an outbox for some tasks. Their jobs are stored here first, online or not, run on the server once,
 * and show its progress and result on their local handles.
 *
 * @example
 * import { createApp } from 'tidework/browser';
 * import { connect, forward } from 'tidework/client';
 * const remote = connect({ url: '/jobs', token: () => localStorage.getItem('token') });
 * const app = await createApp({ plugins: [forward({ to: remote, tasks: ['saveNote'], subject: 'ada' })] });
 */
export function forward(options: ForwardOptions): ForwardPlugin {
  const checked = checkOptions(options, 'forward()', checks);
  const { to, tasks, fallback, name = 'forward', concurrency = 1000, onUnauthorized, ...given } = checked;
  if (!to || !tasks?.length)
    throw new UsageError('forward() needs "to", a client from connect(), and the "tasks" to send there.');
  const stray = fallback?.tasks.find((task) => !tasks.includes(task));
  if (stray) throw new UsageError(`The fallback of forward() has "${stray}", which is never sent. Add it to "tasks".`);
  const { url, namespace } = to.destination;
  const { destination = namespace ? `${url}#${namespace}` : url } = given;
  const routing = new Routing(destination);
  const status = new BehaviorSubject<ForwardStatus>({ state: 'ready' });
  let running: { client: QueueClient; account: Account; outbox: Outbox | undefined } | undefined;
  /** It outlasts a stop, since a user may stop the plugin before wiping. */
  let latest: { producer: Producer; account: Account } | undefined;

  // The router stays after a stop, for the workflows and schedules of whoever has signed out.
  const route: Router = (job, { group }) =>
    tasks.includes(job.task) && (running || routing.accountOf(job))
      ? routing.forSending(job, running?.account, group)
      : undefined;

  function report(next: ForwardStatus, logger: Logger): void {
    status.next(next);
    if (next.state === 'unauthorized' && onUnauthorized) {
      new Promise((resolve) => resolve(onUnauthorized(next.error))).catch((error) =>
        logger.warn('onUnauthorized threw, and was ignored.', error),
      );
    } else if (next.error && next.error.code !== 'UNREACHABLE') {
      logger.warn(`Jobs for ${url} are waiting.`, next.error);
    }
  }

  const plugin: ForwardPlugin & OutboxPlugin & { [BUNDLED]: BundledFeatures } = {
    name,
    version: '1',
    [OUTBOX]: tasks,
    [OUTBOX_STATUS]: ({ via }) => (running && via === routing.viaOf(running.account) ? status.value : undefined),
    [BUNDLED]: bundled(),
    status$: status.asObservable(),
    provides: { hooks: { onEnqueue: () => (running?.account ? routing.baggageOf(running.account) : undefined) } },
    flush: async () => running?.outbox?.flush(),
    async wipe(given = latest?.account ?? undefined) {
      if (!latest) throw new UsageError('wipe() needs the plugin to have started. Give it to createApp() first.');
      const subject = aSubject(given, 'The subject to wipe');
      return wipe(latest.producer.app, latest.producer.features, subject, routing.viaOf(subject));
    },
    async start({ app: owner, transient }) {
      if (!owner) throw new Error('it belongs among the plugins of the app, not beside tasks.');
      if (running) throw new Error('it is running in another app. Call forward() once for each.');
      const producer = producerOf(owner);
      const { app, features } = producer;
      const asked = typeof given.subject === 'function' ? ((await given.subject()) ?? null) : given.subject;
      const account = asked === null || asked === undefined ? asked : aSubject(asked, 'The subject of forward()');
      const transport = new Transport({ ...to.destination, subject: account ?? undefined });
      const onStatus = (next: ForwardStatus): void => report(next, app.logger);
      const { workerFor } = await producer.operations();
      const artifacts = async (): Promise<ArtifactLink> =>
        linkTo((await features.artifacts.load()).artifactStoreOf(app.storage));
      const local = { client: app.client, device: app.runtime.device, workerFor, artifacts };
      const settings = { transport, routing, account, tasks, fallback, concurrency, onStatus };
      const outbox = transient || account === null ? undefined : new Outbox({ ...local, ...settings });
      if (status.value.error) status.next({ state: 'ready' });
      await outbox?.start();
      latest = { producer, account };
      running = { client: app.client, account, outbox };
      // This router goes before those of plugins that have stopped, whose tasks may be the same.
      const earlier = [...app.database.routers];
      app.database.routers.clear();
      for (const one of [route, ...earlier]) app.database.routers.add(one);
    },
    async stop() {
      // Calls that were made before the stop are still this plugin's.
      await Promise.all([running?.client.writes.flushed, running?.outbox?.stop()]);
      running = undefined;
    },
  };
  return plugin;
}
