import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { defineType, WorkerStartError } from 'tidework';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { opened } from '../../support/closing.js';
import { newFolder, root } from '../../support/folders.js';
import { newNotes, start, tasksModule } from '../../support/processes.js';
import { linkedProject } from '../../support/programs.js';
import { reaches, rejectionOf, resultsOf, upTo } from '../../support/waiting.js';

async function threadedApp(options) {
  const app = await opened(createApp, { store: 'memory:' });
  return Object.assign(app, { worker: await app.work({ module: pathToFileURL(tasksModule), threads: 2, ...options }) });
}

test('all of ctx works on a thread', async () => {
  const app = await threadedApp();
  const job = await app.delay('useContext', undefined, { meta: { user: 'ada' } });
  const { threadId, child, ...rest } = await job.result();
  expect([threadId > 0, rest]).toEqual([true, { attempt: 1, meta: { user: 'ada' } }]);
  expect((await job.get()).progress).toEqual({ done: 1 });
  expect(await job.logs()).toMatchObject([{ message: 'hello', data: { from: 'a thread' } }]);
  expect([await app.job(child).result(), (await app.job(child).get()).meta]).toEqual(['child', { user: 'ada' }]);
});

test('a batch runs on a thread, where each job has its own outcome, and one that blocks is ended at its timeout', async () => {
  const app = await threadedApp();
  const [even, odd, last] = await app.map('halve', [{ n: 2 }, { n: 3 }, { n: 4 }]);
  expect([await resultsOf([even, last]), (await rejectionOf(odd.result())).cause.message]).toEqual([[1, 2], 'odd']);
  expect(await last.logs()).toMatchObject([{ message: '3 at once' }]);
  const blocked = await app.map('halve', Array(3).fill({ n: Infinity }), { timeout: 50 });
  for (const job of blocked) expect((await rejectionOf(job.result())).cause.code).toBe('TIMEOUT');
});

test('a pause that a thread asks for holds the other jobs', async () => {
  const app = await threadedApp();
  await reaches(await app.delay('throttled', 429), 'scheduled');
  await app.delay('throttled', 200, { subject: 'ada' });
  await app.worker.drain();
  expect(await app.jobs.counts()).toMatchObject({ scheduled: 1, queued: 1 });
});

test('files, defined types and errors cross a thread whole', async () => {
  defineType({ name: 'url', class: URL, encode: (url) => url.href, decode: (href) => new URL(href) });
  const app = await threadedApp();
  const [url, file, buffer] = await (
    await app.delay('echo', [new URL('https://example.com/a'), new File(['x'], 'f'), Buffer.from('b')])
  ).result();
  expect([url.pathname, file.name, await file.text(), buffer.toString()]).toEqual(['/a', 'f', 'x', 'b']);

  const { cause } = await rejectionOf((await app.delay('fail')).result());
  expect(cause).toBeInstanceOf(TypeError);
  expect(cause).toMatchObject({ message: 'bad', status: 503, cause: { message: 'inner' } });
  expect(cause.stack).toMatch(/fixtures.tasks\.ts:28/);
});

test('long jobs spread over idle threads, even right after quick ones', async () => {
  const app = await threadedApp({ threads: 3 });
  expect(await resultsOf(await app.map('echo', upTo(3000)))).toEqual(upTo(3000));
  const { notes } = newNotes();
  const threadIds = await resultsOf(await app.map('meet', Array(3).fill({ notes, count: 3 })));
  expect(new Set(threadIds).size).toBe(3);
});

test('concurrency bounds the handlers over all threads', async () => {
  const app = await threadedApp({ concurrency: 3 });
  const jobs = await app.map('nap', Array(6).fill(60_000));
  await expect.poll(async () => (await app.jobs.counts()).running).toBe(3);
  await jobs[0].cancel();
  await reaches(jobs[3], 'running');
  await expect.poll(() => app.jobs.counts()).toMatchObject({ running: 3, queued: 2 });
});

test('an endless loop ends at its timeout, and its neighbours run again without blame', async () => {
  const app = await threadedApp({ threads: 1 });
  const { notes, lines } = newNotes();
  const neighbour = await app.delay('hangOnce', { notes });
  await expect.poll(lines).toEqual(['run']);
  const spinning = await app.delay('spin', { notes: newNotes().notes }, { timeout: 50 });
  const later = await app.map('echo', upTo(20));
  expect((await rejectionOf(spinning.result())).cause.message).toContain('"spin" timed out after 50 ms');
  expect([await neighbour.result(), await resultsOf(later)]).toEqual([1, upTo(20)]);
});

test('a cancel stops an endless loop, but not a job that is not interruptible', async () => {
  const app = await threadedApp({ threads: 1 });
  const [careful, wild] = [newNotes(), newNotes()];
  const once = await app.delay('atMostOnce', { notes: careful.notes });
  const spinning = await app.delay('spin', { notes: wild.notes });
  await expect.poll(() => [careful.lines(), wild.lines()]).toEqual([['run'], ['run']]);
  await spinning.cancel();
  expect(await (await app.delay('echo', 'recovered')).result()).toBe('recovered');
  appendFileSync(careful.notes, 'finish\n');
  expect([await once.result(), wild.lines()]).toEqual(['finished', ['run']]);
});

test.for([
  ['exit', '(process.exit(3) was called)'],
  ['throwLater', 'of an error that nothing caught or awaited (nobody caught this)'],
])('the job %s kills its thread: it fails after 10 deaths, and takes no others with it', async ([name, cause]) => {
  const app = await threadedApp();
  const others = await app.map('nap', Array(8).fill(300));
  const poison = await app.delay(name);
  others.push(...(await app.map('nap', Array(30).fill(10))));
  expect((await rejectionOf(poison.result())).cause.message).toContain(`its thread died ${cause}. It died 10 times`);
  await resultsOf(others);
  for (const job of others) expect((await job.get()).interruptions).toBeLessThanOrEqual(2);
});

const OWN_MODULE = `
  import { createApp } from '${pathToFileURL(join(root, 'dist/adapters/node/index.js'))}';
  await (await createApp({ store: 'memory:' })).work({ module: import.meta.url, threads: 1 });`;

test.for([
  ['missing.ts', undefined, 'There is no file at'],
  ['throws.ts', 'throw new RangeError("at import" as string);', 'at import'],
  ['broken.mjs', 'export const = 1;', 'Unexpected token'],
  ['empty.cjs', 'exports.helper = 1;', 'There are no tasks here'],
  ['itself.mjs', OWN_MODULE, 'Move its tasks to a file of their own'],
  ['quits.mjs', 'process.exit(0);', 'process.exit(0) was called'],
])('work() rejects with the cause when the task file is %s', async ([name, text, cause]) => {
  const module = join(newFolder(), name);
  if (text) writeFileSync(module, text);
  const error = await rejectionOf(threadedApp({ module }));
  expect(error).toBeInstanceOf(WorkerStartError);
  expect(error.message).toContain(cause);
});

test('deaths do not add up while a job goes on making checkpoints', async () => {
  const app = await threadedApp({ threads: 1 });
  expect(await (await app.delay('limp')).result()).toBe(11);
});

test('the workflow examples run on threads', async () => {
  const { code, stdout } = await start(process.execPath, ['--import', 'jiti/register', 'examples/workflows/main.ts'])
    .ended;
  const results = stdout
    .split('\n\n')[0]
    .replace(/^\w+: /gm, '')
    .split('\n')
    .map((line) => JSON.parse(line));
  const line = { slope: -1.5, intercept: 3 };
  expect([code, results]).toEqual([0, [line, line, 81, ['the', 'apple'], 12, 0, 28]]);
});

test('a plugin that wraps handlers reaches threads through the module, and is missed aloud otherwise', async () => {
  const module = join(root, 'test/fixtures/wrapped.ts');
  const provides = { middleware: (_, next) => next() };
  const app = await opened(createApp, { store: 'memory:', plugins: [{ name: 'absent', version: '1', provides }] });
  await app.work({ module, threads: 1 });
  expect(await (await app.delay('plain')).result()).toBe('wrapped(plain)');
  expect(app.logged).toEqual([expect.stringContaining('"absent" does not reach handlers on threads')]);
});

test('threads from spawn run tasks and read secrets, and a wrong spawn is refused with its cause', async () => {
  const folder = linkedProject({
    'secrets/key': 'hunter22',
    'worker.mjs': `import { task } from 'tidework';
      import { serveTasks } from 'tidework/worker';
      serveTasks([task({ name: 'peek' }, (_, ctx) => ctx.secret('key').length)]);`,
    'idle.mjs': '',
  });
  const app = await opened(createApp, { store: 'memory:', secrets: join(folder, 'secrets') });
  const from = (file) => ({ spawn: () => new Worker(join(folder, file)), threads: 1 });
  await app.work(from('worker.mjs'));
  expect(await (await app.delay('peek')).result()).toBe(8);
  await expect(app.work(from('missing.mjs'))).rejects.toThrow('Cannot find module');
  await expect(app.work(from('idle.mjs'))).rejects.toThrow('did not call serveTasks()');
  await expect(app.work({ spawn: () => ({}) })).rejects.toThrow("a new Worker from 'node:worker_threads'");
  await expect(app.work({ ...from('worker.mjs'), module: 'tasks.ts' })).rejects.toThrow('or { spawn, threads }');
});
