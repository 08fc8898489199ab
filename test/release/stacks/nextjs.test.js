import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { launch } from '../../support/site.js';
import { LOOPBACK_ONLY, Project, TASKS } from '../support/stack.js';

const DEV = 'npm run dev';
const IN_THIS_THREAD = `import { app } from './jobs';\nimport * as tasks from './tasks';\nawait app.work({ tasks });`;
const THREAD_AWARE = `import { threadId } from 'node:worker_threads';\n${TASKS}`.replace(
  '}`);',
  '}` + (threadId > 0 ? " from a thread" : ""));',
);

let project;

beforeAll(async () => {
  project = await Project.ofExample('nextjs').install();
});

/** Writes files for the rest of the test. */
function replace(files) {
  const before = Object.fromEntries(Object.keys(files).map((file) => [file, project.read(file)]));
  onTestFinished(() => project.write(before));
  project.write(files);
}

async function expectPageToWork({ url }, greeting) {
  const page = await (await launch()).newPage();
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  await page.goto(url);
  await page.getByRole('button', { name: 'Greet' }).click();
  await expect.poll(() => page.locator('output').textContent()).toBe(greeting);
  await expect.poll(() => page.locator('form p').textContent()).toMatch(/^[1-9]\d* greeted/);
  const file = { name: 'note.txt', mimeType: 'text/plain', buffer: Buffer.from('ebb and flow') };
  await page.locator('[type=file]:enabled').setInputFiles(file);
  await expect.poll(() => page.locator('li').allTextContents()).toEqual(['note.txt has 3 words']);
  await page.reload();
  await expect.poll(() => page.locator('li').allTextContents()).toEqual(['note.txt has 3 words']);
  expect(faults).toEqual([]);
}

async function build(flags = '', built = project) {
  const { code, all } = await built.attempt(`npx next build ${flags}`, LOOPBACK_ONLY);
  expect(code, all).toBe(0);
  expect(all).not.toMatch(/warning/i);
}

/** In a folder with no node_modules above it, as in a container. */
function deployStandalone({ folder } = project) {
  const deployed = new Project();
  cpSync(join(folder, '.next/standalone'), deployed.folder, { recursive: true, verbatimSymlinks: true });
  cpSync(join(folder, '.next/static'), join(deployed.folder, '.next/static'), { recursive: true });
  return deployed.serve('node server.js', LOOPBACK_ONLY);
}

test('the example runs jobs on threads and in the page, under next start and standalone', async () => {
  replace({ 'lib/tasks.ts': THREAD_AWARE });
  await build();
  for (const server of [await project.serve('npm start', LOOPBACK_ONLY), await deployStandalone()]) {
    expect(await server.text('/api/greet', 'tide')).toBe('Hello, tide from a thread');
    await expectPageToWork(server, 'Hello, tide from a thread');
  }
});

test.for(['--turbopack', '--webpack'])('built with %s, each bundle has its copy of one task', async (flag) => {
  replace({ 'lib/start-worker.ts': IN_THIS_THREAD });
  await build(flag);
  const server = await deployStandalone();
  expect(await server.text('/api/greet', 'tide')).toBe('Hello, tide');
  await expectPageToWork(server, 'Hello, tide');
});

test('installed by pnpm, the standalone server has its SQLite driver too', async () => {
  const other = Project.ofExample('nextjs');
  await other.run('npx --yes pnpm@12.30.1 install --ignore-scripts');
  await build('', other);
  expect(await (await deployStandalone(other)).text('/api/greet', 'tide')).toBe('Hello, tide');
});

test('under next dev the example runs on threads, and after an edit runs the new code', async () => {
  replace({ 'lib/tasks.ts': THREAD_AWARE });
  const server = await project.serve(DEV, LOOPBACK_ONLY);
  await expectPageToWork(server, 'Hello, tide from a thread');
  expect(await server.text('/api/greet', 'tide')).toBe('Hello, tide from a thread');
  project.edit('lib/tasks.ts', 'Hello', 'Welcome');
  await expect.poll(() => server.text('/api/greet', 'tide')).toBe('Welcome, tide');
});

test.for(['--turbopack', '--webpack'])('under next dev %s, the worker follows each edit', async (flag) => {
  const files = ['lib/tasks.ts', 'lib/jobs.ts', 'app/api/greet/route.ts'];
  replace({ ...Object.fromEntries(files.map((file) => [file, project.read(file)])) });
  replace({ 'lib/start-worker.ts': IN_THIS_THREAD });
  const server = await project.serve(`${DEV} -- ${flag}`, LOOPBACK_ONLY);
  async function expectGreeting(greeting) {
    await expect.poll(() => server.text('/api/greet', 'tide')).toBe(greeting);
    const later = await Promise.all(Array.from({ length: 20 }, () => server.text('/api/greet', 'tide')));
    expect(new Set(later)).toEqual(new Set([greeting]));
  }
  await expectGreeting('Hello, tide');

  project.write({ 'lib/word.ts': `export const word = 'Welcome';` });
  project.write({ 'lib/tasks.ts': `import { word } from './word';\n${TASKS.replace('`Hello', 'word + `')}` });
  await expectGreeting('Welcome, tide');
  for (const [from, to] of [
    ['Welcome', 'Ahoy'],
    ['Ahoy', 'Hail'],
  ]) {
    project.edit('lib/word.ts', from, to);
    await expectGreeting(`${to}, tide`);
  }

  project.edit('lib/jobs.ts', 'export', '// Edited.\nexport');
  project.edit('lib/tasks.ts', 'export', `export const wave = task({ name: 'wave' }, () => 'Waved');\nexport`);
  project.edit('app/api/greet/route.ts', '{ greet }', '{ wave as greet }');
  await expectGreeting('Waved');

  const twin = `import { task } from 'tidework';\nconst greet = task({ name: 'greet' }, () => 'Twin');`;
  project.edit('app/api/greet/route.ts', `import { wave as greet } from '@/lib/tasks';`, twin);
  await expect
    .poll(async () => (await server.text('/api/greet', 'tide')) + server.output.all)
    .toContain('Two different');
});

test('in Next, the option "module" says what to do instead', async () => {
  const work = `await app.work({ module: new URL('./tasks.ts', import.meta.url) })`;
  replace({ 'lib/start-worker.ts': `import { app } from './jobs';\n${work}.catch(console.log);` });
  const server = await project.serve(DEV, LOOPBACK_ONLY);
  await expect.poll(() => server.output.all).toContain('pass spawn: () => new Worker(');
});
