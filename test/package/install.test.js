import { execSync } from 'node:child_process';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { newFolder, root } from '../support/folders.js';
import { start } from '../support/processes.js';

const shell = (command, cwd) => execSync(command, { cwd, encoding: 'utf8', stdio: 'pipe' }).trim();

/** The working tree without what git ignores, so that nothing built here can help an install. */
function cleanCopy() {
  const copy = newFolder();
  const deleted = shell('git ls-files --deleted', root).split('\n');
  for (const file of shell('git ls-files --cached --others --exclude-standard', root).split('\n')) {
    if (!deleted.includes(file)) cpSync(join(root, file), join(copy, file));
  }
  return copy;
}

function packed() {
  const copy = cleanCopy();
  cpSync(join(root, 'dist'), join(copy, 'dist'), { recursive: true });
  // The other tests are using this build, so it is packed as it is.
  shell('npm pkg delete scripts.prepare', copy);
  return join(copy, shell('npm pack --silent', copy));
}

function repository() {
  const copy = cleanCopy();
  shell('git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm test', copy);
  return `git+${pathToFileURL(copy)}`;
}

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

test.for([
  ['npm pack', packed],
  ['a git URL', repository],
])('installed from %s, the package runs tasks on threads', { timeout: 300_000 }, async ([, source]) => {
  const cwd = newFolder();
  for (const [name, text] of Object.entries(PROJECT)) writeFileSync(join(cwd, name), text);
  const install = start('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', source()], { cwd });
  expect(await install.ended).toMatchObject({ code: 0 });
  const output = (script) => start(process.execPath, [script], { cwd }).ended;
  expect(await output('main.mjs')).toMatchObject({ code: 0, stdout: '{"n":42,"onThread":true}\n' });
  expect(await output('main.cjs')).toMatchObject({ code: 0, stdout: '42\n' });
});

test('publint and attw accept the package', async () => {
  const tarball = packed();
  expect(await start('npx', ['publint', 'run', '--strict', tarball]).ended).toMatchObject({ code: 0 });
  expect(await start('npx', ['attw', '--profile', 'esm-only', tarball]).ended).toMatchObject({ code: 0 });
});
