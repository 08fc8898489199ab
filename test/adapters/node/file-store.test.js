import { appendFileSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { task } from 'tidework';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { Log } from '../../../dist/adapters/node/files/log.js';
import { opened } from '../../support/closing.js';
import { newFolder } from '../../support/folders.js';
import { startScript } from '../../support/processes.js';
import { upTo } from '../../support/waiting.js';

const idle = task({ name: 'idle' }, () => {});
const MEGABYTE = 'x'.repeat(2 ** 20);
const logsIn = (folder) => readdirSync(folder).filter((name) => name.endsWith('.log'));
const inputsOf = async (app) =>
  (await app.jobs.list({ task: 'kept', limit: 999 })).jobs.map(({ input }) => input).reverse();

/** A store of three commits, with the offset at which each ends. */
async function threeCommits() {
  const folder = newFolder();
  const store = `file:${folder}`;
  const app = await createApp({ store });
  const log = join(folder, logsIn(folder)[0]);
  const ends = [];
  for (const n of upTo(3)) ends.push(await app.delay('kept', n).then(() => statSync(log).size));
  await app.close();
  return { folder, store, log, ends };
}

/** Leaves about this many megabytes of garbage in the log. */
async function churn(app, megabytes) {
  for (const _ of upTo(megabytes)) await (await app.delay('junk', MEGABYTE, { keep: 0 })).cancel();
  await (await app.work({ tasks: [idle] })).drain();
  // Compaction comes at the start of the next transaction.
  await app.queues.resume();
}

test('a last commit that is torn at any byte is dropped, and the store carries on', async () => {
  const { store, log, ends } = await threeCommits();
  const whole = readFileSync(log);
  for (let cut = ends[1] + 1; cut < ends[2]; cut += 3) {
    writeFileSync(log, whole.subarray(0, cut));
    for (const input of ['after', 'again']) {
      const app = await createApp({ store });
      await app.delay('kept', input);
      if (input === 'again') expect((await inputsOf(app)).sort()).toEqual([0, 1, 'after', 'again']);
      await app.close();
    }
  }
});

test('damage to any byte of a middle commit is reported with its file and offset, and left as it is', async () => {
  const { store, log, ends } = await threeCommits();
  const whole = readFileSync(log);
  for (let at = ends[0]; at < ends[1]; at++) {
    const damaged = Buffer.from(whole);
    damaged[at] ^= 0x10;
    writeFileSync(log, damaged);
    await expect(createApp({ store })).rejects.toMatchObject({
      code: 'STORE_DAMAGED',
      message: expect.stringContaining(`${log} is damaged at offset ${ends[0]}.`),
    });
    expect(readFileSync(log).equals(damaged)).toBe(true);
  }
});

test("a copy of the log inside a torn commit's data is not taken for commits", async () => {
  const { store, log } = await threeCommits();
  const app = await createApp({ store });
  await app.delay('kept', readFileSync(log));
  await app.close();
  truncateSync(log, statSync(log).size - 5);
  appendFileSync(log, Buffer.alloc(100));
  expect(await inputsOf(await opened(createApp, { store }))).toEqual([0, 1, 2]);
});

test('compaction drops garbage, and other connections follow it, however far behind', async () => {
  const { folder, store } = await threeCommits();
  const [busy, near, far] = await Promise.all(upTo(3).map(() => opened(createApp, { store })));
  for (const round of upTo(3)) {
    await churn(busy, 6);
    await near.delay('kept', 3 + round);
  }
  const [log, ...others] = readdirSync(folder);
  expect([log, others, statSync(join(folder, log)).size < 5000]).toEqual([
    expect.stringMatching(/^tidework-4-/),
    [],
    true,
  ]);
  for (const app of [busy, near, far, await opened(createApp, { store })]) expect(await inputsOf(app)).toEqual(upTo(6));
});

test('a snapshot that is cut short is damage, not a torn commit', async () => {
  const { folder, store } = await threeCommits();
  const app = await createApp({ store });
  await churn(app, 6);
  await app.close();
  truncateSync(join(folder, logsIn(folder)[0]), 100);
  await expect(createApp({ store })).rejects.toMatchObject({ code: 'STORE_DAMAGED' });
});

/** Enqueues once, and stops itself with `signal` just before its `step`th call that changes the folder. */
const stopAtStep = async ({ createApp, store, step, signal }) => {
  const fs = process.getBuiltinModule('node:fs');
  const app = await createApp({ store });
  for (const name of ['writeSync', 'fdatasyncSync', 'renameSync', 'rmSync']) {
    const call = fs[name];
    fs[name] = (...all) => {
      if (step-- === 0) {
        console.log(name);
        process.kill(process.pid, signal);
      }
      return call(...all);
    };
  }
  process.getBuiltinModule('node:module').syncBuiltinESMExports();
  await app.delay('kept', 'theirs');
};

/** A store whose next transaction will compact it. */
async function dueForCompaction() {
  const made = await threeCommits();
  appendFileSync(made.log, Buffer.alloc(5 * 2 ** 20));
  const app = await createApp({ store: made.store });
  await app.delay('kept', 3);
  await app.close();
  return made;
}

test('a process killed at any step of locking, compacting or committing loses nothing and blocks nobody', async () => {
  const steps = new Set();
  for (let step = 0, code; code !== 0; step++) {
    const { folder, store } = await dueForCompaction();
    const ended = await startScript(stopAtStep, { store, step, signal: 'SIGKILL' }).ended;
    expect(ended.stderr).toBe('');
    code = ended.code;
    steps.add(ended.stdout.trim());
    const app = await opened(createApp, { store });
    await app.delay('kept', 4);
    expect((await inputsOf(app)).filter((input) => input !== 'theirs')).toEqual(upTo(5));
    expect(logsIn(folder)).toContainEqual(expect.stringMatching(/^tidework-2-/));
  }
  expect([...steps].sort()).toEqual(['', 'fdatasyncSync', 'renameSync', 'rmSync', 'writeSync']);
});

test.for([
  ['commit', threeCommits, 0],
  ['draft', dueForCompaction, 2],
  ['seal', dueForCompaction, 4],
])('a process paused before its %s loses the lock, and spoils nothing when it wakes', async ([, make, step]) => {
  const { store } = await make();
  const app = await opened(createApp, { store });
  const before = await inputsOf(app);
  const paused = startScript(stopAtStep, { store, step, signal: 'SIGSTOP' });
  await expect.poll(() => paused.output.stdout).toBe('writeSync\n');
  await app.delay('kept', 'ours');
  paused.kill('SIGCONT');
  expect((await paused.ended).code).toBe(0);
  for (const reader of [app, await opened(createApp, { store })]) {
    expect(await inputsOf(reader)).toEqual([...before, 'ours', 'theirs']);
  }
});

test('a newer format is refused untouched', async () => {
  const folder = newFolder();
  const log = new Log(join(folder, 'tidework-1-first.log'), { create: true });
  log.append({ format: 99, snapshot: 0 });
  log.close();
  const bytes = readFileSync(log.path);
  await expect(createApp({ store: `file:${folder}` })).rejects.toMatchObject({ code: 'STORE_TOO_NEW' });
  expect([readdirSync(folder).length, readFileSync(log.path)]).toEqual([1, bytes]);
});

test('the folder is made from a path or a file URL, and a file in its place is refused', async () => {
  const folder = newFolder();
  await opened(createApp, { store: pathToFileURL(join(folder, 'new folder')).href });
  expect(readdirSync(folder)).toEqual(['new folder']);
  writeFileSync(join(folder, 'notes'), 'mine');
  await expect(createApp({ store: `file:${folder}/notes` })).rejects.toThrow(`Cannot use ${folder}/notes`);
});
