import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { newFolder, root } from '../support/folders.js';
import { upTo } from '../support/waiting.js';

test.for([
  ['15 MiB of text', '/jobs', () => ({ input: upTo(200_000).map((n) => ({ text: `€${n}`.padEnd(64, '.') })) })],
  ['empty objects, whose senders wait', '/jobs?wait=10s', () => ({ input: upTo(240_000).map(() => ({})) })],
  ['a small map of many jobs', '/map', () => ({ inputs: upTo(30_000).map(() => 1) })],
])('twenty uploads of %s do not exhaust a 256 MB heap', { timeout: 180_000 }, async ([, path, fields]) => {
  const server = fork(join(root, 'test/fixtures/upload-server.js'), [`sqlite:${join(newFolder(), 'jobs.db')}`], {
    execArgv: ['--max-old-space-size=256'],
  });
  onTestFinished(() => void server.kill('SIGKILL'));
  const [port] = await once(server, 'message');
  const body = Buffer.from(JSON.stringify({ task: 'save', ...fields() }));
  const send = (subject) =>
    fetch(`http://127.0.0.1:${port}/v1${path}`, { method: 'POST', headers: { authorization: `user${subject}` }, body });
  const statuses = (await Promise.all(upTo(20).map(send))).map(({ status }) => status);
  // On a slow machine the last ones are told to come back.
  expect(statuses.filter((status) => status !== 200 && status !== 503)).toEqual([]);
  expect(statuses).toContain(200);
});
