import { aName } from '../../../core/base/options/check-options.ts';
import { hasRunner } from '../../../core/features/registered-code/versions.ts';
import { describeTarget } from '../../../core/model/tasks/describe-target.ts';
import { describeWorkers } from '../../../core/queue/describe-workers.ts';
import type { CallerInfo } from '../../protocol.ts';
import { aVersion, versionNamed } from './calls.ts';
import type { Route } from './route.ts';
import { fields, flag, list, named, text, whole } from './schemas.ts';

export const aboutRoutes: Route[] = [
  {
    method: 'GET',
    path: '/caller',
    action: 'caller.get',
    summary: 'Who the server takes you for',
    answer: fields(
      { subject: text, admin: flag, namespace: text, bodyBytes: whole, uploadBytes: whole, runsRegistered: flag },
      'admin',
    ),
    serve: async ({ access: { subject, admin }, app, client, limits }): Promise<CallerInfo> => ({
      ...{ subject, admin, namespace: app.namespace, bodyBytes: limits.bodyBytes, uploadBytes: limits.uploadBytes },
      runsRegistered: admin ? await client.query(hasRunner) : undefined,
    }),
  },
  {
    method: 'GET',
    path: '/tasks',
    action: 'tasks.list',
    summary: 'The tasks that can be called, with their schemas',
    query: { version: text },
    answer: list(named('Task')),
    async serve(context) {
      const { version } = context.query({ version: aVersion });
      if (version) return (await versionNamed(context, version)).tasks;
      return Array.from(context.tasks, ([name, definition]) => describeTarget({ name, definition }));
    },
  },
  {
    method: 'GET',
    path: '/workers',
    action: 'workers.list',
    summary: 'The live workers',
    needs: 'admin',
    query: { details: { ...flag, description: 'True adds what each takes, and how many jobs it runs.' } },
    answer: list(fields({ id: text, running: whole, tasks: list(text), queues: list(text) }, 'id')),
    serve: ({ app, client, request }) =>
      new URL(request.url).searchParams.get('details') === 'true' ? client.query(describeWorkers) : app.workers.list(),
  },
  {
    method: 'DELETE',
    path: '/cache',
    action: 'cache.clear',
    summary: 'Forget the cached results of one task, or of all',
    needs: 'admin',
    query: { task: text },
    answer: fields({ cleared: whole }, 'cleared'),
    serve: async ({ app, query }) => ({ cleared: await app.cache.clear(query({ task: aName() }).task) }),
  },
];
