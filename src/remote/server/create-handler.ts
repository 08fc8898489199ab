import { type Context, Hono } from 'hono';
import { cors } from 'hono/cors';
import { stateOf } from '../../core/app/app-state.ts';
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
import { definitionsIn, Registry } from '../../core/model/tasks/registry.ts';
import { isSameTask } from '../../core/tasks/same-task.ts';
import { RemoteError } from '../errors.ts';
import { somePermissions } from './access.ts';
import { DEFAULT_LIMITS, newAllowances, someRequestLimits } from './allowances.ts';
import { Backlogs } from './backlogs.ts';
import { Endings } from './endings.ts';
import { EventHub } from './event-hub.ts';
import { openApiOf } from './openapi.ts';
import { anOrigin, refuseOtherOrigins } from './origins.ts';
import { type Reception, receive } from './reception.ts';
import { refusal, reply } from './replies.ts';
import type { Site } from './route.ts';
import { ROUTES } from './routes/index.ts';
import { warnOfOpenSignals } from './signals.ts';
import type { Handler, HandlerOptions } from './types.ts';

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
  const {
    tasks,
    authorize,
    allow = [],
    signals,
    children,
    origins = [],
    limits = DEFAULT_LIMITS,
  } = checkOptions(options, 'createHandler()', checks);
  if (!authorize) throw new UsageError('createHandler() needs "authorize", which says who is calling.');
  if (!tasks) throw new UsageError('createHandler() needs "tasks", which are the only ones that can be called.');
  const listed = new Map(definitionsIn(tasks).map((definition) => [definition.name, definition]));
  // Refuses two tasks of one name, and a module that exports none.
  if (!(Array.isArray(tasks) && tasks.length === 0)) new Registry(isSameTask).add(tasks);
  const anApp = withMethods<App<never>>('an app from createApp()', 'delay', 'work');
  const sites = [apps].flat().map((given): Site => {
    const app = anApp(given, 'What createHandler() serves');
    const state = stateOf(app);
    return {
      app,
      state,
      tasks: listed,
      events: new EventHub(state),
      endings: new Endings(state),
      backlogs: new Backlogs(state, limits),
      limits,
      signals,
      children,
    };
  });
  const [first] = sites;
  if (!first || new Set(sites.map(({ app }) => app.namespace)).size < sites.length) {
    throw new UsageError('createHandler() needs one app for each namespace that it serves.');
  }
  if (!signals) warnOfOpenSignals(listed.values(), first.state.logger);
  const reception: Reception = { sites, authorize, allow, allowances: newAllowances(limits) };

  const hono = new Hono({ getPath: ({ url }) => ROUTE_AT_END.exec(new URL(url).pathname)?.[1] ?? '/' });
  if (origins.length > 0)
    hono.use(cors({ origin: origins, credentials: true, exposeHeaders: ['retry-after'], maxAge: 7200 }));
  hono.use(({ req }, next) => {
    refuseOtherOrigins(req.raw, origins);
    return next();
  });
  hono.get('/health', async ({ req }) => {
    const ok = await Promise.all(sites.map(({ state }) => state.client.query((tx) => tx.load(['health'])))).then(
      () => true,
      () => false,
    );
    return reply(req.raw, { ok }, ok ? 200 : 503);
  });
  hono.get('/openapi.json', ({ req }) => reply(req.raw, openApiOf(ROUTES)));
  for (const route of ROUTES)
    hono.on(route.method, route.path, ({ req }) => receive(reception, route, req.raw, req.path));
  const refuse = (error: unknown, { req }: Context): Response => refusal(req.raw, error, undefined, first.state.logger);
  hono.notFound((context) =>
    refuse(new RemoteError(404, 'NO_ROUTE', 'There is no such route. See v1/openapi.json.'), context),
  );
  hono.onError(refuse);
  return async (request) => hono.fetch(request);
}
