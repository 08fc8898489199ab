// A module that is evaluated twice. The release tests do this with real dev servers, and these with Node's own loader.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { createApp, task } from 'tidework';
import { createApp as createNodeApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { opened } from '../../support/closing.js';
import { newFolder, root } from '../../support/folders.js';
import { linesOf, linkedProject } from '../../support/programs.js';

const TASKS = `import { task } from 'tidework';
  export const greet = task({ name: 'greet' }, () => 'Hello');`;

/** `load` evaluates a file anew, and `edit` changes one. The program ends with its last line. */
const main = (body) => `import { readFileSync, writeFileSync } from 'node:fs';
  import { createApp } from 'tidework/node';
  globalThis.loads = 0;
  const load = (file) => import('./' + file + '?' + ++globalThis.loads);
  const edit = (file, from, to) => writeFileSync(file, readFileSync(file, 'utf8').replace(from, to));
  const show = async (task) => console.log(await task.delay().then((job) => job.result(), (error) => error.message.slice(0, 19)));
  const until = async (condition) => { while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 10)); };
  ${body}
  process.exit();`;

const run = (body, files, env) =>
  linesOf(linkedProject({ 'tasks.mjs': TASKS, 'main.mjs': main(body), ...files }), undefined, env);

test('task.delay() goes to the newest of the apps that share a store and a namespace', async () => {
  const echo = task({ name: 'echo' }, (value) => value);
  for (const scheme of ['sqlite', 'file']) {
    const store = `${scheme}:${join(newFolder(), 'jobs')}`;
    const [first, second] = [await opened(createNodeApp, { store }), await opened(createNodeApp, { store })];
    const job = await echo.delay(1);
    await first.close();
    expect(await job.get()).toMatchObject({ input: 1 });
    const other = await opened(createNodeApp, { store, namespace: 'other' });
    await expect(echo.delay(1)).rejects.toThrow('several apps are open');
    await Promise.all([second.close(), other.close()]);
  }
});

test.for([
  ['in this thread', '{ tasks }'],
  ['on threads of its file', `{ module: 'tasks.mjs', threads: 1 }`],
  ['on threads of a build', `{ spawn: () => new Worker('./built.mjs'), threads: 1 }`],
])('a worker that runs handlers %s takes an edited task', async ([, options]) => {
  const body = `const { Worker } = await import('node:worker_threads');
    const tasks = await load('tasks.mjs');
    const app = await createApp();
    await app.work(${options});
    await show(tasks.greet);
    edit('tasks.mjs', 'Hello', 'Welcome');
    const edited = await load('tasks.mjs');
    await show(edited.greet);
    await show({ delay: () => app.delay('greet') });
    await show(tasks.greet);`;
  const built = `${TASKS}\n(await import('tidework/worker')).serveTasks([greet]);`;
  expect(await run(body, { 'built.mjs': built })).toEqual(['Hello', 'Welcome', 'Welcome', 'Welcome']);
});

test('after an edit of a helper, a workflow and the task that it calls both run the new code', async () => {
  const tasks = `import { eager, task } from 'tidework';
    const { word } = await import('./word.mjs?' + globalThis.loads);
    export const greet = task({ name: 'greet' }, () => word);
    export const twice = eager({ name: 'twice' }, async (_, ctx) => word + (await ctx.call(greet)));`;
  const body = `await (await createApp()).work({ tasks: await load('tasks.mjs') });
    edit('word.mjs', 'Hello', 'Hi');
    await show((await load('tasks.mjs')).twice);`;
  expect(await run(body, { 'tasks.mjs': tasks, 'word.mjs': `export const word = 'Hello';` })).toEqual(['HiHi']);
});

test('a worker that was given a module gets the task that an edit adds to it', async () => {
  const body = `await (await createApp()).work({ tasks: await load('tasks.mjs') });
    edit('tasks.mjs', /$/, "export const wave = task({ name: 'wave' }, () => 'Waved');");
    await show((await load('tasks.mjs')).wave);`;
  expect(await run(body)).toEqual(['Waved']);
});

test('a reloaded module replaces each of its own workers, and their running jobs finish', async () => {
  const jobs = `import { task } from 'tidework';
    import { createApp } from 'tidework/node';
    export const hold = task({ name: 'hold', queue: 'b' }, () => new Promise((resolve) => (globalThis.release = resolve)));
    export const app = await createApp();
    for (const queue of ['a', 'b', 'b']) await app.work({ tasks: [hold], queues: [queue] });`;
  const body = `const { app, hold } = await load('jobs.mjs');
    const workersAre = (count) => until(async () => (await app.workers.list()).length === count);
    await workersAre(3);
    const first = await app.workers.list();
    const job = await hold.delay();
    await until(() => globalThis.release);
    edit('jobs.mjs', "'b', 'b'", "'b'");
    await load('jobs.mjs');
    globalThis.release('finished');
    console.log(await job.result(), (await job.get()).attempts.length);
    await until(async () => (await app.workers.list()).every(({ id }) => first.every((old) => old.id !== id)));
    await workersAre(2);`;
  expect(await run(body, { 'jobs.mjs': jobs })).toEqual(['finished 1']);
});

test.for(['production', 'development'])("in %s, a loop's tenants keep their own handlers", async (NODE_ENV) => {
  const body = `const { task } = await import('tidework');
    const apps = [];
    for (const tenant of ['ada', 'bob']) {
      const app = await createApp({ namespace: tenant });
      await app.work({ tasks: [task({ name: 'whose' }, () => tenant)] });
      apps.push(app);
    }
    for (const app of apps) await show({ delay: () => app.delay('whose') });`;
  expect(await run(body, {}, { NODE_ENV })).toEqual(['ada', 'bob']);
});

test.for([
  ['another file', `(await import('./twin.mjs')).greet`],
  ['the same loop', 'both[1]'],
  ['the same function', 'make(3)'],
])('a different task of the same name from %s is refused', async ([, twin]) => {
  const tasks = `import { task } from 'tidework';
    export const make = (n) => task({ name: 'greet' }, () => n);
    export const both = [1, 2].map(make);`;
  const body = `const { both, make } = await import('./tasks.mjs');
    await (await createApp()).work({ tasks: [both[0]] });
    await createApp();
    await show(${twin});
    await show(both[0]);`;
  expect(await run(body, { 'tasks.mjs': tasks, 'twin.mjs': TASKS })).toEqual(['Two different tasks', '1']);
});

test('a function that is called again makes another task, however alike', async () => {
  const app = await opened(createApp);
  const outcomes = [];
  for (const n of [1, 2]) {
    const started = app.work({ tasks: [task({ name: 'alike' }, () => n)] });
    outcomes.push(await started.then(() => 'started').catch(({ code }) => code));
  }
  expect(outcomes).toEqual(['started', 'USAGE']);
});

test('two source files whose tasks read alike hold two tasks', async () => {
  const body = `await (await createApp()).work({ tasks: await import('./tasks.mjs') });
    await show((await import('./twin.mjs')).greet);`;
  expect(await run(body, { 'twin.mjs': TASKS })).toEqual(['Two different tasks']);
});

test('an ES module and a CommonJS copy of Tidework know each other’s tasks, errors, types and datasets', async () => {
  const library = (className) => `
    class ${className} {
      #cents;
      constructor(cents) { this.#cents = cents; }
      plus(other) { return new ${className}(this.#cents + other.#cents); }
      get cents() { return this.#cents; }
    }
    defineType({ name: 'money', class: ${className}, encode: (one) => one.cents, decode: (cents) => new ${className}(cents) });
    const tip = task({ name: 'tip' }, (price) => price.plus(price));
    const fail = task({ name: 'fail', retries: 5 }, () => { throw new NonRetryableError(); });
    const library = { Money: ${className}, tip, fail };`;
  const names = '{ defineType, NonRetryableError, task }';
  const built = (path) => JSON.stringify(pathToFileURL(join(root, 'dist/cjs', path)));
  const files = {
    'library.mjs': `import ${names} from 'tidework'; ${library('Money')} export default library;`,
    'library.cjs': `const ${names} = require(${JSON.stringify(join(root, 'dist/cjs/core/index.js'))}); ${library('Money2')} module.exports = library;`,
  };
  const body = `const [esm, cjs] = [await import('tidework'), await import(${built('core/index.js')})];
    const [one, other] = [(await import('./library.mjs')).default, (await import('./library.cjs')).default];
    const app = await createApp();
    await app.work({ tasks: [one.tip, one.fail, other.tip] });
    await (await import(${built('adapters/node/index.js')})).createApp();
    const tipped = await (await other.tip.delay(new other.Money(2))).result();
    console.log(tipped.plus(new other.Money(1)).cents, tipped instanceof one.Money, {} instanceof one.Money);

    const error = await (await other.fail.delay()).result().catch((error) => error);
    class Mine extends esm.JobFailedError {}
    const classes = [esm.JobFailedError, cjs.JobFailedError, esm.TideworkError, esm.UsageError, Mine];
    console.log(esm.TideworkError === cjs.TideworkError, ...classes.map((type) => error instanceof type));

    const [{ Dataset }, data] = [await import('tidework/data'), await import(${built('data/index.js')})];
    const table = await data.Dataset.from([{ port: 'Oslo' }]);
    const stored = await app.job((await app.delay('keep', table)).id).get();
    console.log(table instanceof Dataset, JSON.stringify(await stored.input.rows()));`;
  expect(await run(body, files)).toEqual([
    '5 true false',
    'false true true true false false',
    'true [{"port":"Oslo"}]',
  ]);
});

test.for(['production', 'development'])('in %s, a loop keeps each of its workers on one store', async (NODE_ENV) => {
  const body = `const { task } = await import('tidework');
    const [apps, tasks] = [[], []];
    for (const region of ['eu', 'us', 'us']) {
      apps.push(await createApp());
      tasks.push(task({ name: 'where', queue: region }, () => region));
      await apps.at(-1).work({ tasks: tasks.slice(-1), queues: [region] });
    }
    await apps.pop().close();
    for (const at of [1, 0]) await show({ delay: () => apps[at].delay(tasks[at]) });
    await (await createApp()).work({ tasks }).catch((error) => console.log(error.message.slice(0, 19)));`;
  expect(await run(body, {}, { NODE_ENV })).toEqual(['us', 'eu', 'Two different tasks']);
});

test('importing a task file that threads have loaded leaves those threads alone', async () => {
  const tasks = `import { threadId } from 'node:worker_threads';\n${TASKS.replace("'Hello'", 'String(threadId)')}`;
  const body = `const app = await createApp();
    await app.work({ module: 'tasks.mjs', threads: 1 });
    await show({ delay: () => app.delay('greet') });
    await show((await import('./tasks.mjs')).greet);`;
  expect(await run(body, { 'tasks.mjs': tasks }, { NODE_ENV: 'development' })).toEqual(['1', '1']);
});

test('a CommonJS module that is required anew is the same task', async () => {
  const body = `const require = (await import('node:module')).createRequire(import.meta.url);
    const first = require('./tasks.cjs');
    delete require.cache[require.resolve('./tasks.cjs')];
    const second = require('./tasks.cjs');
    await (await createApp()).work({ tasks: first });
    await show(second.greet);`;
  const tasks = `exports.greet = require('tidework').task({ name: 'greet' }, () => 'Hello');`;
  expect(await run(body, { 'tasks.cjs': tasks })).toEqual(['Hello']);
});

test.for([{ minify: false }, { minify: true }, { minify: true, packages: 'external' }, { packages: 'external' }])(
  'a task from one bundle goes to the worker of another, with %j',
  async (options) => {
    const cwd = linkedProject({
      'tasks.mjs': TASKS,
      'worker.mjs': `import { createApp } from 'tidework/node';
        import * as tasks from './tasks.mjs';
        await (await createApp({ store: 'file:jobs' })).work({ tasks });`,
      'route.mjs': `import { defineType, memoryStore } from 'tidework';
        export { greet } from './tasks.mjs';
        defineType({ name: 'url', class: URL, encode: String, decode: (href) => new URL(href) });
        memoryStore();`,
      'main.mjs': main(`await import('./out/worker.mjs'); await show((await import('./out/route.mjs')).greet);`),
    });
    const common = {
      bundle: true,
      platform: 'node',
      format: 'esm',
      outExtension: { '.js': '.mjs' },
      logLevel: 'error',
    };
    await build({ ...common, ...options, absWorkingDir: cwd, entryPoints: ['worker.mjs', 'route.mjs'], outdir: 'out' });
    expect(await linesOf(cwd)).toEqual(['Hello']);
  },
);
