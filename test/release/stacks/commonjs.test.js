import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { root } from '../../support/folders.js';
import { Project } from '../support/stack.js';

const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
/** React and Vue are not installed here. */
const ENTRY_POINTS = Object.keys(exports)
  .filter((path) => !/json|react|vue/.test(path))
  .map((path) => path.replace('.', 'tidework'));

let project;

beforeAll(async () => {
  project = await Project.ofExample('nestjs').install();
});

test.for([
  ['commonjs', 'node10', ''],
  ['node16', 'node16', '--no-experimental-require-module'],
])('the NestJS example compiles with module %s and %s, and its handler has a service', async ([module, by, flag]) => {
  project.write({ 'src/all.ts': ENTRY_POINTS.map((name, at) => `export * as e${at} from '${name}';`).join('\n') });
  cpSync(new URL('inferred-types.ts', import.meta.url), join(project.folder, 'src/inferred-types.ts'));
  const { stdout } = await project.attempt(`npx tsc --module ${module} --moduleResolution ${by}`);
  // The libraries' declarations are checked too, and flechette's own have a fault.
  expect(stdout.replace(/^.*flechette\/dist.*\n/gm, '')).toBe('');
  await project.run(`node ${flag} dist/all.js`);
  const server = await project.serve(`exec node ${flag} dist/main.js`);
  expect(JSON.parse(await server.text('/?name=ebb'))).toEqual({ greeting: 'Hello, ebb' });
  await server.stop('SIGTERM');
});

test('a task file on a thread gets its services from Nest, by their types', async () => {
  project.write({
    'src/thread-tasks.ts': `import { Injectable, Module } from '@nestjs/common';
      import { NestFactory } from '@nestjs/core';
      import { task } from 'tidework';
      import { GreeterService } from './greeter.service';
      @Injectable()
      class Loud {
        constructor(readonly greeter: GreeterService) {}
      }
      @Module({ providers: [GreeterService, Loud] })
      class Services {}
      const services = NestFactory.createApplicationContext(Services, { logger: false });
      export const shout = task({ name: 'shout' }, async (name: string) =>
        (await services).get(Loud).greeter.greeting(name).toUpperCase(),
      );`,
  });
  expect(await project.run('npx tidework run src/thread-tasks.ts shout tide')).toBe('"HELLO, TIDE"');
});

test.for(['react', 'vue'])('without %s, its entry point says what to install', async (name) => {
  for (const load of [`import('tidework/${name}')`, `(async () => require('tidework/${name}'))()`]) {
    const said = await project.run(`node -e "${load}.catch((error) => console.log(error.message))"`);
    expect(said).toContain(`Run: npm install ${name}`);
  }
});
