import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { Project, TASKS } from '../support/stack.js';

/** It imports every entry point of a server, while none of the optional packages is installed. */
const MAIN = `import { Worker } from 'node:worker_threads';
  import { dirname, join } from 'node:path';
  import { Dataset } from 'tidework/data';
  import { createApp, loadConfig, toNodeListener } from 'tidework/node';
  import { opentelemetry } from 'tidework/opentelemetry';
  import { prometheus } from 'tidework/prometheus';
  import { createHandler } from 'tidework/server';
  import * as tasks from './tasks.ts';

  const [, script, how, store] = process.argv;
  const ways = {
    tasks: { tasks },
    module: { module: 'tasks.ts', threads: 1 },
    spawn: { spawn: () => new Worker(join(dirname(script), 'thread.js')), threads: 1 },
  };
  async function main() {
    const app = await createApp({ store });
    try {
      if (how === 'metrics') await app.plugins.add(prometheus());
      if (how === 'traces') await app.plugins.add(opentelemetry());
      await app.work(ways[how]);
      await loadConfig();
      await (await Dataset.from([{ port: 'Oslo' }])).rows();
      await tasks.greet.schedule({ name: 'later' }, { cron: '@yearly' });
      toNodeListener(createHandler(app, { tasks, authorize: () => null }));
      console.log(await (await tasks.greet.delay({ name: 'tide' })).result());
    } finally {
      await app.close();
    }
  }
  main().catch((error) => console.log(error.message));`;

const webpackConfig = (folder, module) => `require('webpack')({
    mode: 'production',
    target: 'node',
    entry: { main: './plain/main.js', thread: './plain/thread.js' },
    output: { path: require('path').resolve('${folder}'), filename: '[name].js', module: ${module} },
    experiments: { outputModule: ${module} },
  }, (error, stats) => {
    console.log(error ?? stats.toString('errors-warnings'));
    process.exitCode = error || stats.hasErrors() ? 1 : 0;
  });`;

const esbuild = (folder, format) =>
  `npx esbuild main.ts thread.ts --bundle --platform=node --format=${format} --outdir=${folder} --log-level=warning`;

let project;

beforeAll(async () => {
  project = await new Project({
    'tasks.ts': TASKS,
    'main.ts': MAIN,
    'thread.ts': `import { serveTasks } from 'tidework/worker';\nimport * as tasks from './tasks.ts';\nserveTasks(tasks);`,
    'tidework.config.yaml': 'concurrency: 3',
    'webpack-cjs.cjs': webpackConfig('webpack-cjs', false),
    'webpack-esm.cjs': webpackConfig('webpack-esm', true),
  }).install('webpack@5.114.1');
  // As a loader would, so that webpack needs none.
  await project.run('npx esbuild main.ts thread.ts --bundle --format=esm --packages=external --outdir=plain');
});

test.for([
  ['esbuild-cjs', esbuild('esbuild-cjs', 'cjs')],
  ['esbuild-esm', esbuild('esbuild-esm', 'esm')],
  ['webpack-cjs', 'node webpack-cjs.cjs'],
  ['webpack-esm', 'node webpack-esm.cjs'],
])('a server that is bundled by %s runs a job', async ([folder, command]) => {
  const built = await project.attempt(command);
  expect(built.code, built.all).toBe(0);
  // webpack notes each optional package that it passes over.
  expect(built.all.replace(/WARNING in .*\nModule not found.*'(pg|prom-client|@opentelemetry\/api)'/g, '')).not.toMatch(
    /warning in|\[warning\]/i,
  );
  project.write({ [`${folder}/package.json`]: `{ "type": "${folder.endsWith('esm') ? 'module' : 'commonjs'}" }` });
  for (const how of ['tasks', 'spawn', 'module']) {
    expect(await project.run(`node ${folder}/main.js ${how}`), how).toBe('Hello, tide');
  }
  expect(await project.run(`node ${folder}/main.js tasks postgres://127.0.0.1/jobs`)).toContain('npm install pg');
  expect(await project.run(`node ${folder}/main.js traces`)).toContain('npm install @opentelemetry/api');
  expect(await project.run(`node ${folder}/main.js metrics`)).toContain('npm install prom-client');

  // webpack writes the path of the package into the bundle, so that one is never alone on this machine.
  if (folder.startsWith('webpack')) return;
  const alone = new Project({ 'tasks.ts': TASKS });
  cpSync(join(project.folder, folder), alone.folder, { recursive: true });
  expect(await alone.run('node main.js spawn file:jobs')).toBe('Hello, tide');
  expect(await alone.run('node main.js module file:jobs')).toContain('pass spawn: () => new Worker(');
  const hasOwnDriver = process.getBuiltinModule('node:sqlite');
  expect(await alone.run('node main.js tasks')).toContain(
    hasOwnDriver ? 'Hello' : 'npm install @photostructure/sqlite',
  );
});
