// A mistyped name must not look like an empty result, or like success.
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { openDatabase } from '../../dist/adapters/sqlite/drivers.js';
import { opened } from '../support/closing.js';
import { newUrlOn } from '../support/postgres.js';
import { newProject } from '../support/projects.js';

async function withJob(store, namespace) {
  const app = await opened(createApp, { store, namespace });
  await app.delay('send', 1, { queue: 'email' });
  await app.close();
}

test('a command that only reads makes no store, and suggests the one that is there', async () => {
  const project = newProject();
  const at = (name) => join(project.cwd, name);
  await Promise.all([withJob(`sqlite:${at('shop.db')}`), withJob(`file:${at('jobs')}`)]);
  const other = openDatabase(at('accounts.sqlite'));
  other.exec('CREATE TABLE users (name)');
  other.close();
  mkdirSync(at('source'));
  // Node 20's driver keeps these files of a closed database until its statements are garbage collected.
  const names = () =>
    readdirSync(project.cwd, { recursive: true }).filter((name) => !/^shop\.db-(wal|shm)$/.test(name));
  const state = () => [names(), readFileSync(at('accounts.sqlite'))];
  const before = state();
  const refusals = {
    'jobs --store sqlite:shpo.db': `Did you mean "${at('shop.db')}"?`,
    'artifacts --store file:job': `Did you mean "${at('jobs')}"?`,
    'retry 1 --store sqlite:accounts.sqlite': `There is no store at ${at('accounts.sqlite')}`,
    'schedules --store file:source': `There is no store at ${at('source')}`,
  };
  for (const [line, message] of Object.entries(refusals)) {
    expect(await project.run(line)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  }
  const unused = await project.run('queues --json');
  expect(unused).toMatchObject({ code: 0, stdout: '[]\n', stderr: expect.stringContaining('There is no store') });
  expect(state()).toEqual(before);
});

test('nor does it make a PostgreSQL schema', async () => {
  const store = newUrlOn('postgres');
  await withJob(store);
  const project = newProject();
  const stderr = expect.stringContaining('There is no store in the schema');
  // The second would find a schema that the first had made.
  for (const _ of [1, 2])
    expect(await project.run(['jobs', '--store', `${store}x`])).toMatchObject({ code: 2, stderr });
  expect((await project.json(['jobs', '--json', '--store', store])).jobs).toHaveLength(1);
});

test('a queue, task or namespace that matches no job is told, with the near name', async () => {
  const project = newProject();
  await withJob(`sqlite:${project.cwd}/.tidework/jobs.db`, 'shop');
  const said = async (line, namespace = 'shop') => {
    const { code, stdout, stderr } = await project.run(`${line} --namespace ${namespace}`);
    expect(code).toBe(0);
    return (stdout + stderr).replaceAll('\\"', '"');
  };
  expect(await said('queues pause email')).toBe('The queue "email" is paused.\n');
  const slips = [
    [said('queues resume emali'), 'was not paused. Did you mean "email"?'],
    [said('queues clear mail'), 'Did you mean "email"?'],
    [said('jobs --queue emails --task sned'), /Did you mean "email"\?.*Did you mean "send"\?/s],
    [said('jobs', 'shp'), 'Did you mean "shop"?'],
  ];
  for (const [text, expected] of slips) expect(await text).toMatch(expected);
  expect(await said('queues pause emial')).toMatch(/Did you mean "email"\? To undo .* queues resume emial/);
});
