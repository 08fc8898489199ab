// Each test mounts a small disk of its own, which only its child process can see. That takes Linux.
import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { newFolder } from '../support/folders.js';
import { scriptText, start } from '../support/processes.js';

const canMount = spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'none', '/mnt']).status === 0;

async function onSmallDisk(scheme, script) {
  const disk = newFolder();
  const node = [process.execPath, '--no-warnings', '--input-type=module', '-e'];
  const text = scriptText(script, { disk, store: `${scheme}:${disk}/jobs` });
  const mount = 'mount -t tmpfs -o size=4m none "$0" && exec "$@"';
  const { stdout, stderr } = await start('unshare', ['-rm', 'sh', '-c', mount, disk, ...node, text]).ended;
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

describe.runIf(canMount).for(['file', 'sqlite'])('on %s', (scheme) => {
  test('a full disk rejects the call, keeps earlier jobs, and takes more once there is room', async () => {
    const script = async ({ createApp, store, disk }) => {
      const fs = process.getBuiltinModule('node:fs');
      fs.writeFileSync(`${disk}/ballast`, Buffer.alloc(2 ** 21));
      const app = await createApp({ store });
      const codes = [];
      for (const size of [10, 3e6, 3e6])
        await app.delay('echo', 'x'.repeat(size)).catch(({ code }) => codes.push(code));
      fs.rmSync(`${disk}/ballast`);
      await app.delay('echo', 'later');
      await app.close();
      const { jobs } = await (await createApp({ store })).jobs.list();
      console.log(JSON.stringify([codes, jobs.map(({ input }) => input)]));
    };
    expect(await onSmallDisk(scheme, script)).toEqual([
      ['STORE_FULL', 'STORE_FULL'],
      ['later', 'x'.repeat(10)],
    ]);
  });

  test('a read-only folder rejects with the cause, and keeps earlier jobs', async () => {
    const script = async ({ createApp, store, disk }) => {
      const { execFileSync } = process.getBuiltinModule('node:child_process');
      const enqueue = async (input) => {
        const app = await createApp({ store });
        await app.delay('echo', input).finally(() => app.close());
      };
      await enqueue('earlier');
      execFileSync('mount', ['--bind', '--read-only', disk, disk]);
      const { code, message } = await enqueue('refused').catch((error) => error);
      execFileSync('umount', ['--lazy', disk]);
      const { jobs } = await (await createApp({ store })).jobs.list();
      console.log(JSON.stringify([code, message, jobs.map(({ input }) => input)]));
    };
    expect(await onSmallDisk(scheme, script)).toEqual([
      'STORE_UNAVAILABLE',
      expect.stringMatching(/read-?only/),
      ['earlier'],
    ]);
  });
});
