import type { Route } from './route.ts';
import { fields, flag, list, named, text, whole } from './schemas.ts';

export const queueRoutes: Route[] = [
  {
    method: 'GET',
    path: '/queues',
    action: 'queues.list',
    summary: 'The queues, with their counts',
    needs: 'admin',
    answer: list(
      fields({ name: text, paused: flag, size: whole, counts: named('Counts'), longestWait: whole }, 'name'),
    ),
    serve: ({ app }) => app.queues.list(),
  },
  ...(['pause', 'resume'] as const).map(
    (verb): Route => ({
      method: 'POST',
      path: `/queues/:name/${verb}`,
      action: `queues.${verb}`,
      summary: verb === 'pause' ? 'Let no worker claim from a queue' : 'Let workers claim from it again',
      needs: 'admin',
      answer: fields({}),
      serve: ({ app, param }) => app.queues[verb](param('name')),
    }),
  ),
  {
    method: 'POST',
    path: '/queues/:name/clear',
    action: 'queues.clear',
    summary: 'Cancel the jobs that wait to start',
    needs: 'admin',
    answer: fields({ cancelled: whole }, 'cancelled'),
    serve: async ({ app, param }) => ({ cancelled: await app.queues.clear(param('name')) }),
  },
];
