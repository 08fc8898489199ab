import { type Context, Hono } from 'hono';
import { cors } from 'hono/cors';
import { stateOf } from '../../core/app/app-state.ts';
import { controlOf } from '../../core/app/job-control.ts';
import { producerOf } from '../../core/app/producer.ts';
import { scheduleContextOf } from '../../core/app/schedule-parts.ts';
import { JobWatcher } from '../../core/app/streams/job-watcher.ts';
import { UsageError } from '../../core/base/errors.ts';
import {
  aFunction,
  aName,
  anything,
  checkOptions,
  listOf,
  oneOf,
  withMethods,
} from '../../core/base/options/check-options.ts';
import type { App } from '../../core/contracts/app.ts';
import { lazyCalendar } from '../../core/features/schedules/lazy-calendar.ts';
import { definitionsIn, Registry } from '../../core/model/tasks/registry.ts';
import { SHOWN } from '../../core/queue/queries/snapshots.ts';
import { isSameTask } from '../../core/tasks/same-task.ts';
import { RemoteError } from '../errors.ts';
import { somePermissions } from './access/access.ts';
import { warnOfOpenSignals } from './access/signals.ts';
import type { Handler, HandlerOptions } from './access/types.ts';
import { healthCheck } from './health.ts';
import { anOrigin, refuseOtherOrigins } from './http/origins.ts';
import { refusal, reply } from './http/replies.ts';
import { Backlogs } from './limits/backlogs.ts';
import { DEFAULT_LIMITS, newRateLimiters, someRequestLimits } from './limits/rate-limiter.ts';
import { openApiOf } from './openapi.ts';
import { guardRequest, type RequestGuard } from './request-guard.ts';
import { EventHub } from './routes/event-hub.ts';
import { ROUTES } from './routes/index.ts';
import type { ServedNamespace } from './routes/route.ts';

const checks = {
  tasks: anything,
  authorize: aFunction,
  allow: somePermissions,
  signals: listOf(aName()),
  children: oneOf(['visible', 'hidden']),
  origins: listOf(anOrigin),
  limits: someRequestLimits,
};

const PATHS = ['/health', '/openapi.json', ...ROUTES.map(({ path }) => path.replace(/:\w+/g, '[^/]+'))];
/** A route is known by the end of its path, so the handler need not be told where it is mounted. */
const ROUTE_AT_END = new RegExp(`/v1(${PATHS.join('|')})$`);

/**
 * Serves an app's jobs over HTTP, as a fetch handler that mounts under any path. With several apps, each serves its
 * namespace, and the first is the default.
 *
 * @example
 * import { createApp } from 'tidework';
 * import { createHandler } from 'tidework/server';
 * import * as tasks from './tasks.ts';
 * declare function userOf(request: Request): Promise<string | undefined>;
 * export const handler = createHandler(await createApp(), {
 *   tasks,
 *   signals: [],
 *   children: 'hidden',
 *   async authorize(request) {
 *     const subject = await userOf(request);
 *     return subject ? { subject } : null;
 *   },
 * });
 */
export function createHandler(apps: App<never> | readonly App<never>[], options: HandlerOptions): Handler {
  const checked = checkOptions(options, 'createHandler()', checks);
  const { tasks, authorize, allow = [], signals, children, origins = [], limits = DEFAULT_LIMITS } = checked;
  if (!authorize) throw new UsageError('createHandler() needs "authorize", which says who is calling.');
  if (!tasks) throw new UsageError('createHandler() needs "tasks", which are the only ones that can be called.');
  const listed = new Map(definitionsIn(tasks).map((definition) => [definition.name, definition]));
  // Refuses two tasks of one name, and a module that exports none.
  if (!(Array.isArray(tasks) && tasks.length === 0)) new Registry(isSameTask).add(tasks);
  const anApp = withMethods<App<never>>('an app from createApp()', 'delay', 'work');
  const served = [apps].flat().map((given) => anApp(given, 'What createHandler() serves'));
  if (!served[0] || new Set(served.map(({ namespace }) => namespace)).size < served.length) {
    throw new UsageError('createHandler() needs one app for each namespace that it serves.');
  }
  const namespaces = served.map((app): ServedNamespace => {
    const { client, storage, limits: appLimits } = stateOf(app);
    const scheduling = scheduleContextOf(stateOf(app), lazyCalendar);
    const parts = { app, producer: producerOf(app), client, storage, scheduling, appLimits };
    const [events, watcher] = [new EventHub(client), new JobWatcher(client, SHOWN.none)];
    const backlogs = new Backlogs(client, limits);
    const control = controlOf(stateOf(app), producerOf(app).features);
    return { ...parts, control, events, watcher, backlogs, tasks: listed, limits, signals, children };
  });
  const { logger } = stateOf(served[0]);
  if (!signals) warnOfOpenSignals(listed.values(), logger);
  const guard: RequestGuard = { namespaces, authorize, allow, logger, limiters: newRateLimiters(limits) };

  const hono = new Hono({ getPath: ({ url }) => ROUTE_AT_END.exec(new URL(url).pathname)?.[1] ?? '/' });
  if (origins.length > 0)
    hono.use(cors({ origin: origins, credentials: true, exposeHeaders: ['retry-after'], maxAge: 7200 }));
  hono.use(({ req }, next) => {
    refuseOtherOrigins(req.raw, origins);
    return next();
  });
  const healthChecks = namespaces.map(({ client }) => healthCheck(client));
  hono.get('/health', async ({ req }) => {
    const ok = (await Promise.all(healthChecks.map((check) => check()))).every(Boolean);
    return reply(req.raw, { ok }, ok ? 200 : 503);
  });
  hono.get('/openapi.json', ({ req }) => reply(req.raw, openApiOf(ROUTES)));
  for (const route of ROUTES)
    hono.on(route.method, route.path, ({ req }) => guardRequest(guard, route, req.raw, req.path));
  const refuse = (error: unknown, { req }: Context): Response => refusal(req.raw, error, undefined, logger);
  hono.notFound((context) =>
    refuse(new RemoteError(404, 'NO_ROUTE', 'There is no such route. See v1/openapi.json.'), context),
  );
  hono.onError(refuse);
  return async (request) => hono.fetch(request);
}
