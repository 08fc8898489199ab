// A task file means what tsc makes of it. Each case is compiled by tsc too, which gives the expected value.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { bundle } from '../../../dist/cli/task-files/bundle.js';
import { root, writeFiles } from '../../support/folders.js';
import { start } from '../../support/processes.js';
import { linesOf, linkedProject } from '../../support/programs.js';

const EXEC = [join(root, 'dist/cli/main.js'), 'exec', 'main.ts'];
const LEGACY = { experimentalDecorators: true };
const tsconfig = (options) => JSON.stringify({ compilerOptions: { target: 'es2022', ...options } });

const FIELDS = `class Base { constructor() { (this as any).id = 1; } }
  class Item extends Base { id!: number; }
  console.log(String(new Item().id));`;
const METADATA = `const seen: string[] = [];
  (Reflect as any).metadata = (key: string, type: any) => () => void seen.push([type].flat().map((one) => one?.name).join());
  const Mark = (..._: any[]): any => {};
  class Mailer {}
  @Mark class Signup { @Mark at!: Date; constructor(readonly mailer: Mailer) {} @Mark greet(n: number) {} }
  console.log(seen.join(' '));`;

const CASES = {
  'standard decorators and accessors': [
    {},
    `const seen: string[] = [];
    const note = (_: unknown, { kind, name }: DecoratorContext) => void seen.push(kind + ' ' + String(name));
    const twice = (method: (n: number) => number, _: unknown) => (n: number) => 2 * method(n);
    @note class Till { @note accessor rate = 1; @note label = ''; @twice total(n: number) { return n; } }
    console.log(seen.join(), new Till().total(10));`,
  ],
  'legacy decorators of properties, methods and parameters': [
    LEGACY,
    `const seen: string[] = [];
    const note = (_: object, name: string, third?: unknown) => void seen.push(name + ' ' + typeof third);
    class Item { @note id!: number; @note label = 'x'; @note total(@note n: number) {} }
    console.log(seen.join(), new Item().label);`,
  ],
  'decorator metadata': [{ ...LEGACY, emitDecoratorMetadata: true }, METADATA],
  'fields that are defined': [{}, FIELDS],
  'fields that are assigned': [{ useDefineForClassFields: false }, FIELDS],
  'fields under an older target': [{ target: 'es2020' }, FIELDS],
  'names that shadow others': [
    { useDefineForClassFields: false },
    `const resize = function resize() {};
    class Invoice {}
    const inner = () => { class Invoice {} return Invoice; };
    console.log(resize.name, Invoice.name, inner().name);`,
  ],
  '`using` and enums': [
    {},
    `const enum Tide { Ebb = 1, Flow = Ebb << 1 }
    { using _ = { [Symbol.dispose]: () => console.log(Tide.Flow) }; }`,
  ],
};

test.for(Object.entries(CASES))('%s', async ([name, [options, source]]) => {
  const { compilerOptions } = JSON.parse(tsconfig(options));
  const { outputText } = ts.transpileModule(source, { compilerOptions });
  const cwd = linkedProject({ 'tsconfig.json': tsconfig(options), 'main.ts': source, 'main.mjs': outputText });
  writeFiles(cwd, { 'registered.mjs': await bundle(join(cwd, 'main.ts'), []) });
  const [expected, ...others] = await Promise.all(
    [undefined, EXEC, ['registered.mjs']].map((words) => linesOf(cwd, words)),
  );
  expect(expected).not.toEqual(['']);
  // A bundler renames what it must.
  for (const lines of name.startsWith('names') ? others.slice(0, 1) : others) expect(lines).toEqual(expected);
});

test('an edit of tsconfig.json alone takes effect', async () => {
  const cwd = linkedProject({ 'tsconfig.json': tsconfig({}), 'main.ts': FIELDS });
  expect(await linesOf(cwd, EXEC)).toEqual(['undefined']);
  writeFiles(cwd, { 'tsconfig.json': tsconfig({ useDefineForClassFields: false }) });
  expect(await linesOf(cwd, EXEC)).toEqual(['1']);
});

test('options and paths come through `extends`, comments and project references', async () => {
  const cwd = linkedProject({
    'tsconfig.json': '{ "files": [], "references": [{ "path": "./gone" }, { "path": "./tsconfig.app.json" }] }',
    'tsconfig.app.json': '{ "extends": "./config/base.json", /* Only these. */ "include": ["*.ts", "lib"], }',
    'config/base.json': tsconfig({ useDefineForClassFields: false, paths: { '@/*': ['../lib/*'] } }),
    'lib/item.ts': FIELDS,
    'main.ts': `import '@/item';`,
  });
  expect(await linesOf(cwd, EXEC)).toEqual(['1']);
});

test('JSX goes to the runtime that tsconfig.json names', async () => {
  const cwd = linkedProject({
    'tsconfig.json': tsconfig({ jsx: 'react-jsx', jsxImportSource: 'preact' }),
    'mail.tsx': 'export const mail = <p id="tide" />;',
    'main.ts': `import { mail } from './mail.tsx'; console.log(mail.type, mail.props.id);`,
  });
  symlinkSync(join(root, 'node_modules/preact'), join(cwd, 'node_modules/preact'), 'junction');
  expect(await linesOf(cwd, EXEC)).toEqual(['p tide']);
});

test('with no tsconfig.json, a JSX pragma, an import assertion and a decorated parameter load', async () => {
  const cwd = linkedProject({
    'rate.json': '{ "rate": 2 }',
    'mail.tsx': `/** @jsx h */ import tax from './rate.json' assert { type: 'json' };
      const h = (tag: string) => tag + tax.rate; export const mail = <p />;`,
    'main.ts': `import { mail } from './mail.tsx';
      const Inject = (_: object, __: unknown, at: number) => console.log(mail, String(at));
      class Signup { constructor(@Inject mailer: unknown) {} }`,
  });
  expect(await linesOf(cwd, EXEC)).toEqual(['p2 0']);
});

test('a stack and a syntax error name the line of the source', async () => {
  const lines = ['interface A {', '  a: 1;', '}', '// A comment.', '', 'class B { @((m) => m) b() {} }', ''];
  for (const last of [`throw new Error('tide');`, 'const = 1;']) {
    const cwd = linkedProject({ 'main.ts': [...lines, last].join('\n') });
    const ended = await start(process.execPath, EXEC, { cwd }).ended;
    expect(ended).toMatchObject({ code: 1, stderr: expect.stringContaining('main.ts:8:') });
  }
});

test('exec gives the program its arguments, and ends when and as the program does', async () => {
  const cwd = linkedProject({
    'main.ts': 'setTimeout(() => { console.log(process.argv.slice(2).join()); process.exitCode = 7; });',
  });
  const ended = await start(process.execPath, [...EXEC, '--json', '--help', 'x'], { cwd }).ended;
  expect(ended).toMatchObject({ code: 7, stdout: '--json,--help,x\n' });
});
