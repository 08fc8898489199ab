import { cpSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { Project, TASKS } from '../support/stack.js';

let project;

beforeAll(async () => {
  project = new Project({ 'tasks.ts': TASKS });
  cpSync(new URL('jest-project', import.meta.url), project.folder, { recursive: true });
  await project.install('jest@30.5.2 jest-environment-jsdom@30.5.2 fake-indexeddb@6 react@19 react-dom@19 vue@3');
});

test.for(['node', 'jsdom'])('on its defaults, Jest passes a project in the %s environment', async (environment) => {
  const { code, all } = await project.attempt(`npx jest --env=${environment} --runInBand`);
  expect(code, all).toBe(0);
  expect(all).toMatch(/Test Suites: 2 passed/);
  expect(all).not.toMatch(/did not exit|console\.(warn|error)/);
});
