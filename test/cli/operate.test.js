import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { task } from 'tidework';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { opened } from '../support/closing.js';
import { linesOf, logs, newProject } from '../support/projects.js';
import { reaches, stateOf, upTo } from '../support/waiting.js';

const TASKS = `import { task } from 'tidework';
export const echo = task({ name: 'echo' }, (input) => input);
export const dice = task({ name: 'dice', cache: true }, () => Math.random());
export const nap = task({ name: 'nap' }, (ms: number) => new Promise((resolve) => setTimeout(resolve, ms)));
export const speak = task({ name: 'speak' }, async (_: undefined, { emit }) => {
  for (const chunk of ['Hel', 'lo\\u001b[2J\\n', { done: true }]) await emit(chunk);
  return 'spoken';
});`;

async function setUp(store = 'sqlite:.tidework/jobs.db') {
  const project = newProject({ 'tasks.ts': TASKS });
  return { project, app: await opened(createApp, { store: store.replace(':', `:${project.cwd}/`) }) };
}

test('jobs shows why each failed, and retry, cancel and delete take the same filters', async () => {
  const { project, app } = await setUp();
  const fail = task({ name: 'fail' }, (n) => Promise.reject(new Error(`no ${n}\nand more`)));
  await app.map(fail, upTo(3));
  const worker = await app.work({ tasks: [fail] });
  await worker.drain().then(() => worker.stop());
  const kept = await app.delay('other');
  expect((await project.run('jobs --since 1h --until 2999-01-01')).stdout).toMatch(/fail .* no 2…\n/);
  expect((await project.json('jobs --json --until 1h')).jobs).toEqual([]);

  expect(await project.json('retry --task fail --dry-run --json')).toEqual({ matching: 3 });
  const retried = await project.run('retry --task fail --since 1h');
  expect(retried).toMatchObject({ stdout: 'Retried 3 of 3 jobs.\n', stderr: expect.stringContaining('Found 3 jobs') });
  expect(await project.json('cancel --task fail --state queued --json')).toEqual({ matching: 3, cancelled: 3 });
  expect(await project.run('delete --task fail')).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
  expect(await project.json('delete --task fail --yes --json')).toEqual({ matching: 3, deleted: 3 });
  expect((await app.jobs.list()).jobs).toMatchObject([{ id: kept.id, state: 'queued' }]);
});

test('a filter that is empty, misspelt or unclear changes nothing', async () => {
  const { project, app } = await setUp();
  const job = await app.delay('echo');
  const slips = [
    [],
    ['--task', ''],
    ['--state', ''],
    ['--tsak', 'a'],
    ['--since', 'today'],
    ['--until', '2026'],
    [job.id, '--all'],
  ];
  const ends = await Promise.all(slips.map((words) => project.run(['delete', '--yes', ...words])));
  expect([ends.map(({ code }) => code), await stateOf(job)]).toEqual([slips.map(() => 2), 'queued']);
});

test('on a terminal delete asks first, and spares the jobs that came while it waited', async () => {
  const { project, app } = await setUp();
  await app.map('echo', upTo(2));
  for (const [answer, left] of [
    ['n', 3],
    ['y', 1],
  ]) {
    const child = project.startOnTerminal('delete --all');
    await expect.poll(() => child.output.stdout).toMatch(/Delete \d jobs for good/);
    await app.delay('echo');
    child.stdin.write(`${answer}\n`);
    await child.ended;
    expect(await app.queues.size()).toBe(left);
  }
});

test('run shows output apart from the result, and output prints it again', async () => {
  const { project, app } = await setUp();
  const { stdout, stderr } = await project.run('run --json tasks.ts speak');
  const chunks = linesOf(stderr).filter(({ message }) => message === 'output');
  expect([stdout, chunks.map(({ index }) => index)]).toEqual(['"spoken"\n', [0, 1, 2]]);
  const [{ id }] = (await app.jobs.list()).jobs;
  expect((await project.run(`output ${id}`)).stdout).toBe('Hello\u001b[2J\n{"done":true}\n');
  const shown = (await project.onTerminal('run tasks.ts speak')).stdout;
  expect([shown.includes('Hello'), shown.includes('\u001b[2J')]).toEqual([true, false]);
});

test('--refresh-cache and cache clear make a cached task compute anew', async () => {
  const { project } = await setUp();
  const roll = (flags = '') => project.json(`run ${flags}tasks.ts dice`);
  const [first, refreshed, again] = [await roll(), await roll('--refresh-cache '), await roll()];
  expect([first === refreshed, refreshed === again]).toEqual([false, true]);
  expect((await project.run(['cache', 'clear', ''])).code).toBe(2);
  expect(await project.json('cache clear dice --json')).toEqual({ cleared: 1 });
  expect(await roll()).not.toBe(again);
});

test('worker --once runs what can run now, and exits', async () => {
  const { project, app } = await setUp();
  await app.map('echo', upTo(20));
  await app.delay('nap', 300);
  await app.delay('echo', 1, { in: '1h' });
  expect((await project.run('worker --once --threads 1')).code).toBe(0);
  expect(await app.jobs.counts()).toMatchObject({ succeeded: 21, scheduled: 1, running: 0 });
});

test('a worker is listed by workers, and answers health checks until it is told to stop', async () => {
  const { project, app } = await setUp();
  const worker = project.start('worker --json --threads 1 --health-port 0 --host 127.0.0.1');
  await logs(worker, 'Health checks');
  const url = `http://127.0.0.1:${/"port":(\d+)/.exec(worker.output.stderr)[1]}/`;
  const status = async () => (await fetch(url)).status;
  await expect.poll(status).toBe(200);
  await reaches(await app.delay('nap', 60_000), 'running');
  expect(await project.json('workers --json')).toMatchObject([{ running: 1, tasks: expect.arrayContaining(['nap']) }]);
  worker.kill('SIGTERM');
  await expect.poll(status).toBe(503);
});

test.for(['sqlite:jobs.db', 'file:jobs'])('backup copies %s as it was at one moment, under writes', async (store) => {
  const { project, app } = await setUp(store);
  let isDone = false;
  const writing = (async () => {
    for (let n = 0; !isDone; n++) await app.map('echo', [n, `${n}`.padEnd(3000)]);
  })();
  const copied = await project.json(`backup --json --store ${store} copies/one`).finally(() => {
    isDone = true;
  });
  await writing;
  const { jobs } = await (await opened(createApp, { store: copied.store })).jobs.list({ limit: 10_000 });
  const newest = jobs[1].input;
  expect(jobs.map(({ input }) => Number(input))).toEqual(jobs.map((_, at) => newest - (at >> 1)));
  expect((await project.run(`backup --store ${store} copies/one`)).stderr).toContain('exists');
  expect((await project.run(`backup --store ${store}x copies/two`)).stderr).toContain('There is no store');
  expect([existsSync(join(project.cwd, 'copies/two')), readdirSync(join(project.cwd, 'copies')).join()]).toEqual([
    false,
    expect.not.stringContaining('partial'),
  ]);
});
