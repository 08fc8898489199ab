import { beforeAll, expect, test, vi } from 'vitest';
import { launch } from '../../support/site.js';
import { upTo } from '../../support/waiting.js';
import { Project, TASKS } from '../support/stack.js';

let project;

beforeAll(async () => {
  project = await Project.ofExample('sveltekit').install();
});

test('the SvelteKit example builds, runs a job and stops on SIGTERM', async () => {
  await project.run('npm run build');
  const server = await project.serve('exec node build');
  const page = await (await launch()).newPage();
  await page.goto(`${server.url}/?name=ebb`);
  await expect.poll(() => page.locator('output').textContent()).toBe('Hello, ebb');
  await page.close();
  expect(await server.stop('SIGTERM')).toMatchObject({ code: 0 });
});

test.for([
  ['in this thread', '{ tasks }'],
  ['on threads', `{ module: 'src/lib/server/tasks.ts', threads: 1 }`],
])('under SSR, with handlers %s, one worker runs the latest code after each edit', async ([, options]) => {
  project.write({
    'src/lib/server/word.ts': `export const word = 'Hello';`,
    'src/lib/server/tasks.ts': `import { word } from './word';\n${TASKS.replace('`Hello', 'word + `')}`,
    'src/lib/server/store.ts': `export const store = 'sqlite:${options.length}.db';`,
    'src/lib/server/jobs.ts': `import { createApp } from 'tidework/node';
      import { store } from './store';
      import * as tasks from './tasks';
      export const app = await createApp({ store });
      await app.work(${options});
      export const loads = (globalThis.loads = (globalThis.loads ?? 0) + 1);`,
    'src/hooks.server.ts': '',
    'src/routes/batch/+server.ts': `import { app, loads } from '$lib/server/jobs';
      import { greet } from '$lib/server/tasks';
      export async function GET() {
        const jobs = await greet.map(Array.from({ length: 60 }, () => ({ name: 'tide' })));
        const results = new Set(await Promise.all(jobs.map((job) => job.result())));
        return Response.json({ results: [...results], workers: (await app.workers.list()).length, loads });
      }`,
  });
  const server = await project.serve('npm run dev -- --port $PORT --bypass-lock');
  const batch = async () => JSON.parse(await server.text('/batch'));
  let { loads } = await batch();
  for (const [file, from, to, greeting] of [
    ['tasks.ts', '`, $', '`, dear $', 'Hello, dear tide'],
    ['word.ts', 'Hello', 'Ahoy', 'Ahoy, dear tide'],
    ['jobs.ts', 'export', '// Edited.\nexport', 'Ahoy, dear tide'],
    ['store.ts', 'export', '// Edited.\nexport', 'Ahoy, dear tide'],
    ['jobs.ts', '{ store })', "{ store, namespace: 'other' })", 'Ahoy, dear tide'],
  ]) {
    project.edit(`src/lib/server/${file}`, from, to);
    const first = await vi.waitUntil(async () => [await batch()].find((one) => one.loads > loads), 60_000);
    expect(first.results, file).toEqual([greeting]);
    await expect.poll(batch).toMatchObject({ results: [greeting], workers: 1 });
    ({ loads } = await batch());
  }
});

test('under SSR, a worker that is kept on globalThis runs an edited helper, for a call by name too', async () => {
  project.write({
    'kept/word.ts': `export const word = 'Hello';`,
    'kept/tasks.ts': `import { word } from './word';\n${TASKS.replace('`Hello', 'word + `')}`,
    'kept/tsconfig.json': '{}',
    'kept/jobs.ts': `import { createApp } from 'tidework/node';
      import * as tasks from './tasks';
      globalThis.app ??= await createApp({ store: 'memory:' });
      globalThis.worker ??= await app.work({ tasks });`,
    'kept/main.js': `import { writeFileSync } from 'node:fs';
      import { createServer } from 'vite';
      const vite = await createServer({ root: 'kept', configFile: false, server: { middlewareMode: true, ws: false } });
      for (const word of ['Hello', 'Ahoy']) {
        writeFileSync('kept/word.ts', 'export const word = ' + JSON.stringify(word));
        vite.moduleGraph.invalidateAll();
        await vite.ssrLoadModule('/jobs.ts');
        console.log(await (await app.delay('greet', { name: 'tide' })).result());
      }
      process.exit();`,
  });
  expect(await project.run('node kept/main.js')).toMatch(/Hello, tide\n(.*\n)*Ahoy, tide/);
});

test('in a page, a hot update of a task or of the app runs the new code, with no reload', async () => {
  project.write({
    'page/index.html': '<script type="module" src="main.ts"></script>',
    'page/vite.config.js': 'export default {};',
    'page/tsconfig.json': '{}',
    'page/tasks.ts': TASKS,
    'page/jobs.ts': `import { createApp } from 'tidework/browser';
      import * as tasks from './tasks.ts';
      export const app = await createApp({ store: 'indexeddb:my-app' });
      await app.work({ tasks });`,
    'page/main.ts': `import { app } from './jobs.ts';
      import { greet } from './tasks.ts';
      Object.assign(window, { app, greet, loads: (window.loads ?? 0) + 1 });
      import.meta.hot.accept();`,
  });
  const server = await project.serve('npx vite page --host 127.0.0.1 --port $PORT');
  const page = await (await launch()).newPage();
  await page.goto(server.url);
  async function expectAfterLoads(count, greeting) {
    await page.waitForFunction((count) => window.loads === count, count);
    const inputs = upTo(20).map(() => ({ name: 'tide' }));
    const results = await page.evaluate(
      async (inputs) => Promise.all((await greet.map(inputs)).map((job) => job.result())),
      inputs,
    );
    expect(new Set(results)).toEqual(new Set([greeting]));
    await expect.poll(() => page.evaluate(() => app.workers.list())).toHaveLength(1);
  }
  await expectAfterLoads(1, 'Hello, tide');
  project.edit('page/tasks.ts', 'Hello', 'Welcome');
  await expectAfterLoads(2, 'Welcome, tide');
  project.edit('page/jobs.ts', 'export', 'console.log(1);\nexport');
  await expectAfterLoads(3, 'Welcome, tide');
  project.edit('page/jobs.ts', 'my-app', 'renamed');
  await expectAfterLoads(4, 'Welcome, tide');
});
