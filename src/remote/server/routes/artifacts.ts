import { UsageError } from '../../../core/base/errors.ts';
import { aName, anything } from '../../../core/base/options/check-options.ts';
import { aDuration } from '../../../core/base/options/duration.ts';
import { artifactStoreOf, GRACE } from '../../../core/features/artifacts/artifact-store.ts';
import { toArtifact } from '../../../core/features/artifacts/catalogue.ts';
import { linkTo } from '../../../core/features/artifacts/link.ts';
import type { Route } from './route.ts';
import { duration, fields, list, named, text, whole } from './schemas.ts';

const routes: Route[] = [
  {
    method: 'GET',
    path: '/artifacts',
    action: 'artifacts.list',
    summary: 'The versions of artifacts, newest first',
    query: { name: text, tag: text, job: text },
    answer: list(named('Artifact')),
    serve: async ({ storage, query }) =>
      (await artifactStoreOf(storage).list(query({ name: aName(), tag: aName(), job: aName() }))).map(toArtifact),
  },
  {
    method: 'DELETE',
    path: '/artifacts/:name',
    action: 'artifacts.delete',
    summary: 'Delete one version of an artifact, or all',
    query: { version: text },
    answer: fields({ deleted: whole }, 'deleted'),
    serve: async ({ storage, param, query }) => ({
      deleted: await artifactStoreOf(storage).remove(param('name'), query({ version: aName() }).version),
    }),
  },
  {
    method: 'POST',
    path: '/collections',
    action: 'artifacts.collect',
    summary: 'Free the bytes that nothing refers to',
    body: fields({ grace: duration }),
    answer: fields({ chunks: whole }, 'chunks'),
    serve: async ({ storage, body }) => ({
      chunks: await artifactStoreOf(storage).collect((await body({ grace: aDuration })).grace ?? GRACE),
    }),
  },
  {
    method: 'POST',
    path: '/previews',
    action: 'datasets.preview',
    summary: "The first rows of a dataset as an HTML table. It takes the dataset as a job's JSON has it",
    body: fields(
      { dataset: fields({ content: text, schema: list({ type: 'object' }) }, 'content', 'schema') },
      'dataset',
    ),
    answer: fields({ html: text }, 'html'),
    async serve({ storage, body }) {
      const { dataset } = await body({ dataset: anything });
      const { isStoredForm, storedDataset } = await import('../../../data/datasets/dataset.ts');
      if (!isStoredForm(dataset)) throw new UsageError('The request needs "dataset", with its content and schema.');
      return { html: await storedDataset(dataset, () => [linkTo(artifactStoreOf(storage))]).toHtml() };
    },
  },
];

export const artifactRoutes = routes.map((route): Route => ({ ...route, needs: 'admin' }));
