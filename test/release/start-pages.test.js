// Follows the manual's four first pages as a reader does: their files, their commands, and what they say to try.
import { expect, inject, test } from 'vitest';
import { freePort } from '../../scripts/servers.js';
import { shows } from '../support/pages.js';
import { launch } from '../support/site.js';
import { commandsOf, filesOf, promisedBy } from '../support/snippets.js';
import { Project } from './support/stack.js';

/** Gives the project as the page has it set up, and the rest of the page's commands. */
async function follow(name, setUpBy = name) {
  const isSetUp = (line) => line.startsWith('npm ');
  const project = new Project(filesOf(`docs/start/${name}.md`));
  const source = `"${inject('tarball')}" --no-audit --no-fund --prefer-offline`;
  for (const line of commandsOf(`docs/start/${setUpBy}.md`).filter(isSetUp))
    await project.run(line.replace('PACKAGE', source));
  return [project, ...commandsOf(`docs/start/${name}.md`).filter((line) => !isSetUp(line))];
}

const ON_PORT = '--host 127.0.0.1 --port $PORT';

test('Jobs in Node', async () => {
  const [project, exec, enqueue, inspect, work] = await follow('node');
  expect(`${await project.run(exec)}\n`).toBe(promisedBy(project.read('main.ts')));
  const id = await project.run(enqueue);
  const inspected = () => project.run(inspect.replace('ID', id));
  expect(await inspected()).toMatch(/why +No live worker/);
  const worker = project.start(work);
  await expect.poll(inspected).toMatch(/"done": \d/);
  await worker.stop('SIGKILL');
  project.start(work);
  await expect.poll(inspected).toMatch(/interruptions +1\n.*Printed 100 pages/s);
});

test('A workflow', async () => {
  const [project, work, enqueue, inspect, send, exec] = await follow('workflow', 'node');
  const worker = project.start(work);
  const id = await project.run(enqueue);
  const inspected = () => project.run(inspect.replace('ID', id));
  await expect.poll(inspected).toContain('It waits for the signal "approval"');
  await worker.stop('SIGINT');
  await project.run(send.replace('ID', id));
  project.start(work);
  await expect.poll(inspected).toContain('Shipped the kettle');
  expect((await inspected()).match(/ charge +default/g)).toHaveLength(1);
  expect(`${await project.run(exec)}\n`).toBe(promisedBy(project.read('try-it.ts')));
});

test('Jobs in a page', async () => {
  const [project, vite] = await follow('page');
  const [{ url }, context] = [await project.serve(`${vite} ${ON_PORT}`), await launch()];
  const [first, second] = [await context.newPage(), await context.newPage()];
  await first.goto(url);
  await first.waitForFunction(() => document.querySelector('button').onclick);
  await first.getByRole('button').click();
  await shows(first.locator('pre'), /running: ([3-9]|\d\d) of 30/);
  await first.reload();
  await second.goto(url);
  await shows(second.locator('pre'), /([3-9]|\d\d) of 30|Counted/);
  await first.close();
  await shows(second.locator('pre'), /^succeeded: Counted to 30$/);
});

test('Offline, with a server', async () => {
  const [project, exec, vite] = await follow('offline');
  const port = `${await freePort()}`;
  for (const file of ['server.ts', 'vite.config.js']) project.edit(file, '8700', port);
  const server = project.start(exec);
  await expect.poll(() => server.output.stdout).toContain('Listening');
  const page = await (await launch()).newPage();
  await page.goto((await project.serve(`${vite} ${ON_PORT}`)).url);
  await shows(page.getByRole('status'), 'ready');
  const save = (text) =>
    page
      .getByLabel('Note')
      .fill(text)
      .then(() => page.keyboard.press('Enter'));
  await save('one');
  await expect.poll(() => project.read('notes.txt')).toBe('ada: one\n');
  await shows(page.locator('pre'), /^$/);

  await server.stop();
  for (const text of ['two', 'three']) await save(text);
  await shows(page.locator('pre'), /two\n.*three/);
  await page.reload();
  await shows(page.locator('body'), /unavailable.*Not saved yet: two\nNot saved yet: three/s);
  project.start(exec);
  await expect.poll(() => page.locator('pre').innerText()).toBe('');
  expect(project.read('notes.txt')).toBe('ada: one\nada: two\nada: three\n');
});
