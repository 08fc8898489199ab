import { connect } from 'tidework/client';
import { expect, onTestFinished, test } from 'vitest';
import { logs, newProject } from '../support/projects.js';
import { reaches, rejectionOf, stateOf } from '../support/waiting.js';

const GREET = `import { task } from 'tidework';
import { z } from 'zod';
export const greet = task({ name: 'greet', input: z.object({ name: z.string() }) }, ({ name }, { log }) => {
  log('greeting');
  if (name === 'nobody') throw new Error('no such person');
  return 'Hello, ' + name;
});`;

const FLOW = `import { eager, task } from 'tidework';
import { z } from 'zod';
import { factor } from './factor.ts';
const scale = task({ name: 'scale', input: z.number() }, (n) => n * factor);
export const flow = eager({ name: 'flow' }, async ({ n }: { n: number }, ctx) => ctx.call(scale, n));`;

async function serve(project, flags = '', env = {}) {
  const server = project.start(`serve --json --port 0 --threads 1 ${flags}`.trim(), env);
  await expect.poll(() => (server.output.stdout.endsWith('\n') ? 'ready' : server.output.stderr)).toBe('ready');
  const { url, token = env.TIDEWORK_TOKEN } = JSON.parse(server.output.stdout);
  const remote = connect({ url, token });
  onTestFinished(() => remote.close());
  return { server, url, remote, env: { TIDEWORK_REMOTE: url, TIDEWORK_TOKEN: token } };
}

test('serve makes a token, listens on loopback and runs jobs, and commands reach it with --remote', async () => {
  const { server, url, env } = await serve(newProject({ 'tasks.ts': GREET }));
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const refusal = await fetch(`${url}/v1/jobs`);
  expect([refusal.status, refusal.headers.get('keep-alive')]).toEqual([401, 'timeout=620']);

  const laptop = newProject({ 'tasks.ts': GREET });
  const run = (line) => laptop.run(line, { env });
  const [greeted, failed] = await Promise.all(
    ['tide', 'nobody'].map((name) => run(`run tasks.ts greet --name ${name}`)),
  );
  expect(greeted).toMatchObject({
    code: 0,
    stdout: '"Hello, tide"\n',
    stderr: expect.stringContaining('runs its own'),
  });
  expect(failed).toMatchObject({ code: 1, stderr: expect.stringContaining('no such person') });
  const {
    jobs: [{ id }],
  } = await laptop.json(`jobs --json --state failed --remote ${url} --token ${env.TIDEWORK_TOKEN}`);
  const lines = [
    `inspect ${id}`,
    `logs ${id}`,
    'tasks',
    'queues',
    'schedules',
    `cancel ${id}`,
    `worker --remote ${url}`,
    'jobs --token wrong',
  ];
  expect((await Promise.all(lines.map(run))).map(({ code, stdout, stderr }) => [code, stdout + stderr])).toEqual([
    [0, expect.stringMatching(/no such person.*tasks\.ts/s)],
    [0, expect.stringContaining('greeting')],
    [0, expect.stringContaining('greet')],
    [0, expect.stringContaining('default')],
    [0, 'There are no schedules.\n'],
    [2, expect.stringContaining('has already finished')],
    [2, expect.stringContaining('works on the store itself')],
    [3, expect.stringContaining('token is missing or is not accepted')],
  ]);
  server.kill('SIGTERM');
  expect((await server.ended).code).toBe(0);
});

test('a job runs on the version that it was enqueued with, and only where registered code is allowed', async () => {
  const host = newProject({ 'tasks.ts': GREET });
  const { server, remote, env } = await serve(host, '', { TIDEWORK_TOKEN: 'my-own-token' });
  expect(server.output.stdout).not.toContain('my-own-token');
  const project = (factor) => newProject({ 'flow.ts': FLOW, 'factor.ts': `export const factor: number = ${factor};` });
  const [laptop, twin] = [project(2), project(2)];
  const [first, same] = await Promise.all([laptop, twin].map((one) => one.json('register --json flow.ts', { env })));
  expect(same.version).toBe(first.version);
  const early = await remote.delay('flow', { n: 10 });

  laptop.write({ 'factor.ts': 'export const factor = 3;' });
  const later = laptop.start('run flow.ts flow --n 10', env);
  await logs(later, '--allow-registered');
  expect([await stateOf(early), (await remote.versions()).length]).toEqual(['queued', 2]);

  newProject().start(['worker', '--allow-registered', '--store', `sqlite:${host.cwd}/.tidework/jobs.db`]);
  expect(await later.ended).toMatchObject({ code: 0, stdout: '30\n' });
  expect([await early.result(), (await early.get()).version]).toEqual([20, first.version]);
  expect(await (await remote.delay('flow', { n: 1 }, { version: first.version })).result()).toBe(2);
  expect(await (await remote.delay('flow', { n: 1 })).result()).toBe(3);
});

test('source from memory is registered and run, and a version that cannot load fails its jobs', async () => {
  const { remote, env } = await serve(newProject(), '--allow-registered');
  const source = `import { task } from 'tidework'; task({ name: 'square' }, (n: number) => n * n);`;
  const { version, tasks } = await remote.register(source);
  expect(tasks).toMatchObject([{ name: 'square' }]);
  expect(await (await remote.delay('square', 7, { version })).result()).toBe(49);
  await remote.schedule('square', 2, { in: 0, tags: ['timed'] });
  await expect.poll(async () => (await remote.jobs.list({ tag: 'timed' })).jobs[0]?.result).toBe(4);

  await expect(remote.register('const = 1')).rejects.toThrow('does not parse');
  await remote.register(`import 'no-such-package'; ${source}`);
  const broken = await remote.delay('square', 1);
  await reaches(broken, 'failed');
  expect((await rejectionOf(broken.result())).message).toContain('no-such-package');
  expect(await newProject().json(`register --json --delete ${version}`, { env })).toEqual({ deleted: version });
  expect(await remote.versions()).toHaveLength(1);
});

test('with --no-worker, jobs are only stored', async () => {
  const { remote } = await serve(newProject({ 'tasks.ts': GREET }), '--no-worker');
  await remote.delay('greet', { name: 'later' });
  expect([await remote.workers.list(), await remote.queues.size()]).toEqual([[], 1]);
});

test("a server's task runs by its name with no file, and the operator's commands reach the server", async () => {
  const { env, remote } = await serve(newProject({ 'tasks.ts': GREET }));
  const laptop = newProject();
  const json = (line) => laptop.json(line, { env });
  expect(await json('run greet --name tide')).toBe('Hello, tide');
  expect((await laptop.run('run greet --help', { env })).stdout).toContain('--name');
  expect(await laptop.run('run gret', { env })).toMatchObject({ code: 2, stderr: expect.stringContaining('"greet"') });
  expect(await json('workers --json')).toMatchObject([{ running: 0, tasks: ['greet'] }]);
  expect(await json('cache clear --json')).toEqual({ cleared: 0 });
  expect(await json('delete --json --yes --since 1h')).toEqual({ matching: 1, deleted: 1 });
  expect((await remote.jobs.list()).jobs).toEqual([]);
});
