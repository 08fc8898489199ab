import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { plainEnvironment } from './environment.js';
import { newFolder } from './folders.js';
import { start } from './processes.js';

const PROJECT = {
  'package.json': '{ "private": true }',
  'tasks.ts': `import { threadId } from 'node:worker_threads';
    import { task } from 'tidework';
    export const double = task({ name: 'double' }, (n: number) => ({ n: n * 2, onThread: threadId > 0 }));`,
  'tasks.js': `exports.triple = require('tidework').task({ name: 'triple' }, (n) => n * 3);`,
  'main.mjs': `import { createApp } from 'tidework/node';
    const app = await createApp();
    await app.work({ module: new URL('./tasks.ts', import.meta.url), threads: 2 });
    console.log(JSON.stringify(await (await app.delay('double', 21)).result()));
    await app.close();`,
  'main.cjs': `require('tidework/node').createApp().then(async (app) => {
      await app.work({ module: './tasks.js', threads: 1 });
      console.log(String(await (await require('./tasks.js').triple.delay(14)).result()));
      await app.close();
    });`,
};

/** Installs the package into an empty project, and uses it from ESM, CommonJS and the command line. */
export async function expectToInstall(source) {
  const [cwd, env] = [newFolder(), plainEnvironment()];
  for (const [name, text] of Object.entries(PROJECT)) writeFileSync(join(cwd, name), text);
  const install = start('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', source], { cwd, env });
  expect(await install.ended).toMatchObject({ code: 0 });
  const output = (script) => start(process.execPath, [script], { cwd, env }).ended;
  expect(await output('main.mjs')).toMatchObject({ code: 0, stdout: '{"n":42,"onThread":true}\n' });
  expect(await output('main.cjs')).toMatchObject({ code: 0, stdout: '42\n' });
  const command = await start('npx', ['tidework', 'run', 'tasks.js', 'triple', '5'], { cwd, env }).ended;
  expect(command).toMatchObject({ code: 0, stdout: '15\n' });
  const withPlugin = { ...env, TIDEWORK_PLUGINS: 'tidework/prometheus' };
  expect((await start('npx', ['tidework', 'jobs'], { cwd, env: withPlugin }).ended).stderr).toContain(
    'Run: npm install prom-client',
  );
}
