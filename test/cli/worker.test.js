import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { opened } from '../support/closing.js';
import { root } from '../support/folders.js';
import { start } from '../support/processes.js';
import { linesOf, logs, newProject } from '../support/projects.js';
import { reaches, stateOf, upTo } from '../support/waiting.js';

const flows = readFileSync(join(root, 'test/fixtures/flows.ts'));
const appIn = ({ cwd }) => opened(createApp, { store: `sqlite:${cwd}/.tidework/jobs.db` });
const taskFile = (name, body) =>
  `import { task } from 'tidework'; export const one = task({ name: '${name}' }, ${body});`;

const GATED = taskFile(
  'gated',
  `async (_, { log }) => {
  log('inside');
  while (!(await import('node:fs')).existsSync('open')) await new Promise((resolve) => setTimeout(resolve, 10));
  return (await import('node:worker_threads')).threadId > 0;
}`,
);

test('a worker finds the tasks, runs them on threads, and lets them finish at the first signal', async () => {
  const project = newProject({ 'src/jobs/gated.ts': GATED });
  const worker = project.start('runworker --threads 1');
  const job = await (await appIn(project)).delay('gated');
  await logs(worker, 'inside');
  worker.kill('SIGTERM');
  await logs(worker, 'Stopping');
  project.write({ open: '' });
  const { code, stderr } = await worker.ended;
  expect([code, await job.result()]).toEqual([0, true]);
  expect(linesOf(stderr).at(-1)).toMatchObject({ message: 'succeeded', task: 'gated', job: job.id });
});

test('the second signal stops a worker at once, and hands its job back', async () => {
  const project = newProject({ 'gated.ts': GATED });
  const worker = project.start('worker gated.ts --threads 1 --grace 1h');
  const job = await (await appIn(project)).delay('gated');
  await logs(worker, 'inside');
  worker.kill('SIGINT');
  await logs(worker, 'Stopping');
  worker.kill('SIGINT');
  expect((await worker.ended).code).toBe(130);
  expect(await stateOf(job)).toMatch(/queued|running/);
});

test('--watch reloads on an edit, keeps the last good code, and finds new files', async () => {
  const project = newProject({
    'word.ts': 'export default "ebb"',
    'say.ts': `import word from './word'; ${taskFile('say', '() => word')}`,
  });
  const worker = project.start('worker --watch --threads 1');
  const app = await appIn(project);
  const say = async () => (await app.delay('say')).result();
  expect(await say()).toBe('ebb');
  project.write({ 'word.ts': 'export default "flow' });
  await logs(worker, 'the last good ones stay');
  expect(await say()).toBe('ebb');
  project.write({ 'word.ts': 'export default "flow"', 'new/more.js': taskFile('more', '() => 1') });
  expect(await (await app.delay('more')).result()).toBe(1);
  await expect.poll(say).toBe('flow');
  project.write({ 'new/more.js': `${taskFile('more', '() => 2')} (` });
  await logs(worker, 'can no longer be read as code');
  expect(await (await app.delay('more')).result()).toBe(1);
});

test('a worker notices a stale manifest, and goes by the files', async () => {
  const project = newProject({ 'a.ts': taskFile('old', '() => 1'), 'skip/b.ts': taskFile('old', '() => 1') });
  const clash = await project.run('discover');
  expect(clash).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('"old" is defined at both a.ts:1 and skip/b.ts:1'),
  });
  expect((await project.run('discover --exclude skip')).stdout).toContain('+ old task a.ts:1');
  project.write({ 'a.ts': taskFile('new', '() => 2') });
  const worker = project.start('worker --threads 1');
  expect(await (await (await appIn(project)).delay('new')).result()).toBe(2);
  await logs(worker, 'manifest.json is stale (+new, -old)');
  expect((await project.run('discover --exclude skip')).stdout).toContain('Nothing changed');
});

test('jobs are listed, paged, signalled, cancelled and retried', async () => {
  const project = newProject({ 'flows.ts': flows });
  const app = await appIn(project);
  const idle = await app.map('idle', upTo(3), { queue: 'side' });
  const { id } = await project.json('run --detach --json flows.ts approval');
  project.start('worker --threads 1');
  const first = await project.json('jobs --task idle --state queued,failed --limit 2 --json');
  const { stdout } = await project.run(`jobs --queue side --cursor ${first.cursor}`);
  expect([first.jobs.map(({ input }) => input), stdout.split('\n')[1].split(' ')[0]]).toEqual([[2, 1], idle[0].id]);

  expect((await project.run(`inspect ${idle[0].id}`)).stdout).toMatch(/\nwhy +No live worker knows the task "idle"/);
  await project.json(`send ${id} answer {"ok":true} --json`);
  expect(await app.job(id).result()).toEqual({ ok: true });
  expect((await project.run(`inspect ${id}`)).stdout).toMatch(
    /result +\{\s+"ok": true[^$]*Children\n.*\n.* post +default +succeeded/,
  );
  expect(await project.run(`cancel ${idle[0].id} nobody`)).toMatchObject({
    code: 2,
    stdout: `Cancelled ${idle[0].id}\n`,
  });
  expect(await project.json(`retry ${idle[0].id} --json`)).toEqual({ retried: [idle[0].id] });
});

test('queues and schedules are shown and changed, and a scheduler runs alone', async () => {
  const project = newProject();
  const app = await appIn(project);
  await app.schedule('tick', 1, { cron: '0 3 1 1 *', queue: 'side' });
  await app.schedule('soon', 1, { in: 0 });
  const scheduler = project.start('runscheduler');
  const [{ id }] = await Promise.all([
    project.json('schedules trigger tick --json'),
    project.json('queues pause side --json'),
  ]);
  await expect.poll(() => app.queues.size()).toBe(1);
  scheduler.kill('SIGTERM');
  const [queues, schedules] = await Promise.all([project.run('queues'), project.run('schedules')]);
  expect(queues.stdout).toMatch(/side \(paused\) +0 +1 /);
  expect(schedules.stdout).toMatch(/tick +tick +0 3 1 1 \* \(UTC\) +\d{4}-01-01T03:00:00Z/);
  await Promise.all([project.json('queues clear side --json'), project.json('schedules cancel tick --json')]);
  await reaches(app.job(id), 'cancelled');
  expect([await app.schedules.list(), (await scheduler.ended).code]).toEqual([[], 0]);
});

test('tasks and graph describe what the project exports', async () => {
  const project = newProject({ 'flows.ts': flows });
  const [tasks, graph] = await Promise.all([project.json('tasks --json'), project.run('graph flows.ts regression')]);
  expect(tasks).toContainEqual(expect.objectContaining({ name: 'post', kind: 'task', description: 'Posts a parcel' }));
  expect(graph.stdout).toMatch(/^flowchart TD[^$]*n0\["slope"\][^$]*n0 --> n1/);
});

test('a closed pipe ends a command quietly', async () => {
  const project = newProject();
  await (await appIn(project)).map('idle', upTo(2000));
  const script = 'set -o pipefail; "$0" jobs --limit 2000 --json | head -n 1';
  expect(await start('bash', ['-c', script, project.bin], { cwd: project.cwd }).ended).toEqual({
    code: 0,
    stdout: '{\n',
    stderr: '',
  });
});

test('config shows each source, and no password reaches the output or an error', async () => {
  const project = newProject({
    'tidework.config.toml': 'store = "postgres://me:hunter2@%2Fno-such-folder/x"\ntoken = "sesame"',
  });
  const [shown, failed] = await Promise.all([
    project.run('config --namespace shop', { env: { TIDEWORK_THREADS: '3' } }),
    project.run('jobs'),
  ]);
  for (const row of [
    /store +postgres:\/\/me:\*\*\*@\S+ +tidework.config.toml:1/,
    /namespace +shop +flag/,
    /threads +3 +TIDEWORK_THREADS/,
  ]) {
    expect(shown.stdout).toMatch(row);
  }
  expect(failed.code).toBe(3);
  expect(shown.stdout + failed.stderr).not.toMatch(/hunter2|sesame/);
});
