import { messageOf, UsageError } from '../../../core/base/errors.ts';
import {
  aName,
  anObject,
  aString,
  type Check,
  checkOptions,
  listOf,
  oneOf,
} from '../../../core/base/options/check-options.ts';
import { listVersions, saveVersion, versionOfSource } from '../../../core/features/registered-code/versions.ts';
import type { TaskDescription } from '../../../core/model/tasks/describe-target.ts';
import type { Route } from './route.ts';
import { fields, list, named, text } from './schemas.ts';

const aDescription: Check<TaskDescription> = (value, label) => {
  const kind = oneOf(['task', 'workflow', 'agent']);
  const checks = {
    name: aName(),
    description: aString,
    tags: listOf(aString),
    kind,
    input: anObject,
    output: anObject,
  };
  const given = checkOptions(value, 'a task', checks);
  return { tags: [], kind: 'task', ...given, name: aName()(given.name, `${label} its name,`) } as TaskDescription;
};

/** The server never runs what is registered, so the tasks of bare source are found by parsing it. */
async function tasksIn(source: string, language: string): Promise<TaskDescription[]> {
  const { findDefinitions } = await import('../../../adapters/node/source/definitions.ts');
  try {
    return findDefinitions(source, `source.${language}`).definitions.flatMap(({ name, form, description }) => {
      const kind = /^(workflow|dynamic|eager)/.test(form) ? 'workflow' : /agent|sensor/i.test(form) ? 'agent' : 'task';
      return name ? aDescription({ name, description, kind }, 'A task, in') : [];
    });
  } catch (error) {
    throw new UsageError(`The source does not parse: ${messageOf(error)}`);
  }
}

export const versionRoutes: Route[] = [
  {
    method: 'GET',
    path: '/versions',
    action: 'versions.list',
    summary: 'The versions of registered code, latest first',
    needs: 'admin',
    answer: list(named('Version')),
    serve: ({ client }) => client.query(listVersions),
  },
  {
    method: 'POST',
    path: '/versions',
    action: 'versions.register',
    summary: 'Register the source of one module. The same content keeps its version',
    needs: 'admin',
    body: fields({ source: text, name: text, language: { enum: ['ts', 'js'] }, tasks: list(named('Task')) }, 'source'),
    answer: named('Version'),
    async serve({ client, body }) {
      const checks = { source: aString, name: aName(512), language: oneOf(['ts', 'js']), tasks: listOf(aDescription) };
      const given = await body(checks);
      const { source, name, language = 'ts' } = given;
      if (!source) throw new UsageError('The request needs "source", the text of a module.');
      const tasks = given.tasks ?? (await tasksIn(source, language));
      if (tasks.length === 0)
        throw new UsageError("The source has no task with a plain name. Import task from 'tidework', and define one.");
      const version = { version: await versionOfSource(source), name, language, tasks };
      return client.transact((tx) => saveVersion(tx, version, source));
    },
  },
];
