import { beforeAll, expect, test } from 'vitest';
import { readmeFile } from '../../support/snippets.js';
import { Project, TASKS } from '../support/stack.js';

const SERVER = `import { createServer } from 'node:http';
  import { createApp, toNodeListener } from 'tidework/node';
  import { createHandler } from 'tidework/server';
  import * as tasks from './tasks.ts';
  const app = await createApp({ store: 'memory:' });
  await app.work({ tasks });
  const handler = createHandler(app, { tasks, authorize: () => ({ subject: 'edge' }) });
  createServer(toNodeListener(handler)).listen(process.env.PORT, '127.0.0.1');`;

const EDGE = `import { taskRef } from 'tidework';
  import { connect } from 'tidework/client';
  const remote = connect({ url: 'http://jobs.test' });
  export default {
    async fetch(request) {
      const job = await remote.delay(taskRef('greet'), { name: new URL(request.url).pathname }, { in: 100 });
      return new Response(await job.result());
    },
  };`;

/** All that the worker fetches goes to the server on loopback. */
const workerdConfig = (address) => `using Workerd = import "/workerd/workerd.capnp";
  const config :Workerd.Config = (
    services = [
      (name = "edge", worker = (
        modules = [(name = "edge", esModule = embed "edge.js")], compatibilityDate = "2025-10-01", globalOutbound = "jobs")),
      (name = "jobs", external = (address = "${address}", http = ())),
    ],
    sockets = [(name = "http", http = (), service = "edge")],
  );`;

let project;

beforeAll(async () => {
  project = await new Project({ 'tasks.ts': TASKS, 'main.mts': readmeFile('main.mts') }).install();
  await project.run('npm install --no-audit --no-fund bun@1.5.0 deno@2.9.6 workerd@1.20261211.1');
});

test.for(['bun', 'deno run --allow-all'])("the README's program runs under %s", async (runtime) => {
  expect(await project.run(`npx ${runtime} main.mts`)).toBe('Hello, tide');
});

test('under bun --hot, one worker runs the latest code after an edit that moves lines', async () => {
  project.write({
    'hot-tasks.ts': TASKS,
    'hot.ts': `import { createApp } from 'tidework/node';
      import { greet } from './hot-tasks.ts';
      const app = await createApp({ store: 'file:hot' });
      await app.work({ module: 'hot-tasks.ts', threads: 1 });
      const answer = async () => [await (await greet.delay({ name: 'tide' })).result(), (await app.workers.list()).length];
      export default { hostname: '127.0.0.1', fetch: async () => new Response(String(await answer())) };`,
  });
  const server = await project.serve('npx bun --hot hot.ts');
  project.write({ 'hot-tasks.ts': `// Moved.\n${TASKS.replace('Hello', 'Welcome')}` });
  await expect.poll(() => server.text('/')).toBe('Welcome, tide,1');
  project.write({ 'hot.ts': `// Moved.\n${project.read('hot.ts').replace("'tide'", "'ebb'")}` });
  await expect.poll(() => server.text('/')).toBe('Welcome, ebb,1');
});

test('in workerd, one client serves requests in turn and at once', async () => {
  project.write({ 'server.ts': SERVER, 'edge-source.js': EDGE });
  const jobs = await project.serve('npx tidework exec server.ts');
  project.write({ 'edge.capnp': workerdConfig(new URL(jobs.url).host) });
  await project.run('npx esbuild edge-source.js --bundle --format=esm --conditions=workerd,worker --outfile=edge.js');
  const edge = await project.serve('npx workerd serve edge.capnp --socket-addr http=127.0.0.1:$PORT');
  const paths = ['/a', '/b', '/c'];
  for (const path of paths) expect(await edge.text(path)).toBe(`Hello, ${path}`);
  expect(await Promise.all(paths.map((path) => edge.text(path)))).toEqual(paths.map((path) => `Hello, ${path}`));
});
