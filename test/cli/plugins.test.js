import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/folders.js';
import { linesOf, logs, newProject } from '../support/projects.js';

const TASKS = `import { eager, task } from 'tidework';
  export const double = task({ name: 'double', retries: 1, backoff: 0 }, (n, ctx) => {
    if (n < 0 && ctx.attempt === 1) throw new Error('first try');
    return n * 2;
  });
  export const both = eager({ name: 'both' }, (n, ctx) => ctx.map(double, [n, -n]));`;

const journal = readFileSync(join(root, 'examples/store-plugin/journal-store.ts'), 'utf8');

test('plugin new writes one that is found, passes its test and wraps handlers', async () => {
  const project = newProject({ 'tasks.ts': TASKS });
  await project.json('plugin new my-timer --json');
  const [list, tested, ran] = await Promise.all([
    project.json('plugin list --json'),
    project.run('plugin test my-timer'),
    project.run('run --log-level debug tasks.ts double 2'),
  ]);
  expect(list).toMatchObject([
    { name: 'my-timer', source: 'tidework-plugins/my-timer.ts', provides: { middleware: true } },
  ]);
  expect(tested).toMatchObject({ code: 0, stdout: expect.stringContaining('1 of 1 passed') });
  expect(ran).toMatchObject({ stdout: '4\n', stderr: expect.stringContaining('double took') });
});

test('the example store passes the suite and keeps jobs, and a store that breaks the contract fails it', async () => {
  const project = newProject({
    'tasks.ts': TASKS,
    'journal.ts': journal,
    'broken.ts': journal.replace(
      'records.read(reads)',
      'records.read(reads.map((read) => ({ ...read, reverse: false })))',
    ),
    'tidework.config.yaml': 'store: journal:jobs.log\nplugins: ./journal.ts',
  });
  const [good, bad] = await Promise.all([
    project.json('plugin test journal --json'),
    project.run('plugin test broken.ts'),
  ]);
  expect(good.length).toBeGreaterThan(10);
  expect(bad).toMatchObject({ code: 1, stdout: expect.stringContaining('✖ journal: a store') });
  await project.json('run tasks.ts double 4');
  expect((await project.json('jobs --json')).jobs).toMatchObject([{ result: 8 }]);
  expect((await project.json('jobs --json --no-values')).jobs.map(({ result }) => result ?? 'none')).toEqual(['none']);
});

test("a package's export is a plugin with settings and a command", async () => {
  const project = newProject({
    'node_modules/greeter/package.json':
      '{ "name": "greeter", "type": "module", "exports": { "import": "./main.js" } }',
    'node_modules/greeter/main.js': `import { z } from 'zod';
      let word;
      export const Greeter = {
        name: 'greeter', version: '2.0.0', config: z.object({ word: z.string() }), start: ({ config }) => { word = config.word },
        provides: { commands: { greet: { description: 'Greets', run: (args, { app }) => [word, ...args, app.namespace].join(' ') } } },
      };`,
    'tidework.config.toml':
      'plugins = ["greeter#Greeter"]\n[plugin.greeter]\nword = "Ahoy"\n[profiles.bad.plugin.greeter]\nword = 1',
  });
  const [greeted, inspected, refused] = await Promise.all([
    project.run('greet --loudly you'),
    project.json('plugin inspect greeter --json'),
    project.run('--profile bad jobs'),
  ]);
  expect(greeted.stdout).toBe('Ahoy --loudly you default\n');
  expect(inspected).toMatchObject({
    version: '2.0.0',
    provides: { commands: ['greet'] },
    settings: { required: ['word'] },
  });
  expect(refused).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('"greeter" has a bad setting: settings.word'),
  });
});

const TRACING = `import { appendFileSync } from 'node:fs';
  import { threadId } from 'node:worker_threads';
  import { BatchSpanProcessor, NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
  import { opentelemetry } from 'tidework/opentelemetry';
  const exporter = {
    export(spans, done) {
      for (const span of spans) {
        const { name, status, parentSpanContext: parent } = span;
        const line = { name, failed: status.code === 2, parent: parent?.spanId, ...span.spanContext(), pid: process.pid, threadId };
        appendFileSync('spans', JSON.stringify(line) + '\\n');
      }
      done({ code: 0 });
    },
    async shutdown() {},
  };
  const provider = new NodeTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] });
  const tracing = opentelemetry();
  export default { ...tracing, start: (context) => (provider.register(), tracing.start(context)), stop: () => provider.shutdown() };`;

test("one trace runs from delay through the attempts to a workflow's children, across processes and threads", async () => {
  const project = newProject({ 'tasks.ts': TASKS, 'tidework-plugins/tracing.mjs': TRACING });
  const worker = project.start('worker --threads 1');
  await project.json('run --detach --json tasks.ts both 1');
  await logs(worker, '"message":"succeeded","task":"both"');
  worker.kill('SIGTERM');
  await worker.ended;

  const spans = linesOf(project.read('spans'));
  const parentOf = ({ parent }) => spans.find(({ spanId }) => spanId === parent)?.name;
  expect(new Set(spans.map(({ traceId }) => traceId)).size).toBe(1);
  expect(new Set(spans.map((span) => `${parentOf(span)} > ${span.name}`))).toEqual(
    new Set(['undefined > send both', 'send both > process both', 'process both > process double']),
  );
  expect(spans.filter(({ failed }) => failed)).toMatchObject([{ name: 'process double', pid: worker.pid }]);
  expect(spans.filter(({ name, threadId }) => name === 'process double' && threadId > 0)).toHaveLength(3);
});
