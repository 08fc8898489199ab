import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { opened } from '../../support/closing.js';
import { newFolder, root } from '../../support/folders.js';
import { startScript } from '../../support/processes.js';
import { linesOf, linkedProject } from '../../support/programs.js';

const PROJECT = {
  'package.json': '{ "type": "module" }',
  'node_modules/dep/package.json': '{ "name": "dep", "version": "1.0.0", "type": "module", "main": "index.js" }',
  'node_modules/dep/index.js': 'export const one = 1;',
  'lib/rates.json': '{ "tax": 2 }',
  'lib/deep.ts': "import rates from './rates.json' with { type: 'json' };\nexport const tax = rates.tax;",
  'lib/helper.ts': "import { tax } from './deep.js';\nexport const scale = (n: number) => n * tax;",
  'rows.d.ts': 'export interface Row { id: string }',
  'unrelated.ts': 'export const noise = 1;',
  'tasks.ts': `import { one } from 'dep';
import { task as define } from 'tidework';
import { scale } from './lib/helper.ts';
import { Row } from './rows';

const table = new Map<string, number>();
table.set('fee', 5);
function init() { table.set('tip', 7); }
init();
class Rates { static base = 0; }
Rates.base = 8;
function fee() { return Rates.base + (table.get('fee') ?? 0); }

export const other = define({ name: 'other' }, (row: Row) => row.id);
export const price = define({ name: 'price', cache: true }, (n: number) => {
  // The usual formula.
  return { total: scale(n) + fee() + one, unit: 'eur' };
});
`,
};

function writeProject(edits = []) {
  const folder = newFolder();
  for (const [name, original] of Object.entries(PROJECT)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(
      join(folder, name),
      edits.reduce((text, [from, to]) => text.replaceAll(from, to), original),
    );
  }
  for (const [from] of edits) expect(Object.values(PROJECT).join()).toContain(from);
  symlinkSync(root, join(folder, 'node_modules/tidework'), 'junction');
  return join(folder, 'tasks.ts');
}

async function isHit(store, module) {
  const app = await createApp({ store });
  try {
    await app.work({ module, threads: 1 });
    const job = await app.delay('price', 10);
    await job.result();
    return (await job.get()).cached;
  } finally {
    await app.close();
  }
}

test('edits that change nothing keep the hits, in a checkout elsewhere too', async () => {
  const store = `file:${newFolder()}`;
  const edits = [
    ['// The usual formula.', '/* Reworded. */'],
    [
      "{ total: scale(n) + fee() + one, unit: 'eur' };",
      '({\n  "total": (scale( n )) + fee() + one,\n  unit: "eur",\n})',
    ],
    ['(n: number) => {', '(n: number | 0): object => {'],
    ['n * tax;', '(n as number) *\n  tax // by the rate'],
    ['{ "tax": 2 }', '{"tax":2}'],
    ['noise = 1', 'noise = 3'],
    ['{ id: string }', '{ id: number }'],
    ['"1.0.0"', '"1.0.1"'],
    ['\n', '\r\n'],
    ['import { one }', '\ufeffimport { one }'],
  ];
  expect([await isHit(store, writeProject()), await isHit(store, writeProject(edits))]).toEqual([false, true]);
});

const TASK = `import { launchPlan, task } from 'tidework';`;
const cached = (handler, options = '') =>
  `export const price = task({ name: NAME, cache: true, ${options} }, ${handler});`;
const RATES = 'let rate = 1; export const set = (to) => { rate = to; }; export const get = () => rate;';
const tsconfig = (compilerOptions) => JSON.stringify({ compilerOptions });

/** Each is a folder whose tasks.ts multiplies by `rate`. */
const EDITS = {
  handler: (rate) => cached(`(n) => n * ${rate}`),
  'same statement': (rate) =>
    `const shop = { rate: ${rate}, price: task({ name: NAME, cache: true }, (n) => n * shop.rate) }; export const { price } = shop;`,
  'later statement': (rate) => `let rate = 1; ${cached('(n) => n * rate')} rate = ${rate};`,
  'spread options': (rate) =>
    `const common = { input: { '~standard': { validate: (n) => ({ value: n * ${rate} }) } } }; ${cached('(n) => n', '...common')}`,
  'set-up call': (rate) => ({
    'rates.ts': RATES,
    'tasks.ts': `${TASK} import { get, set } from './rates'; set(${rate}); ${cached('(n) => n * get()')}`,
  }),
  'set-up by the module that exports it': (rate) => ({
    'rates.ts': RATES,
    'price.ts': `${TASK} import { get } from './rates'; ${cached('(n) => n * get()')}`,
    'tasks.ts': `import { set } from './rates'; set(${rate}); export { price } from './price';`,
  }),
  "a wrapper's argument": (rate) => ({
    'wrap.ts': `${TASK} export const wrap = async (by) => (await 0, task({ name: NAME, cache: true }, (n) => n * by));`,
    'tasks.ts': `import { wrap } from './wrap'; export const price = await wrap(${rate});`,
  }),
  "a launch plan's target": (rate) => ({
    'target.ts': `${TASK} export default task({ name: 'target', cache: true }, (n) => n * ${rate});`,
    'tasks.ts': `${TASK} import target from './target'; export const price = launchPlan(target, { name: NAME });`,
  }),
  'where an alias leads': (rate) => ({
    'tsconfig.json': tsconfig({ paths: { rate: [`./${rate}.ts`] } }),
    '2.ts': 'export default 2;',
    '3.ts': 'export default 3;',
    'tasks.ts': `${TASK} import './2'; import './3'; import rate from 'rate'; ${cached('(n) => n * rate')}`,
  }),
  'two files that swap': (rate) => ({
    'a.ts': `export default ${rate};`,
    'b.ts': `export default ${5 - rate};`,
    'tasks.ts': `${TASK} import a from './a'; import b from './b'; ${cached('(n) => n * (n ? a : b)')}`,
  }),
  'JSON behind CommonJS': (rate) => ({
    'rate.json': `${rate}`,
    'rate.cjs': 'exports.rate = require(`./rate.json`);',
    'tasks.ts': `${TASK} ${cached(`async (n) => n * (await import('./rate.cjs')).rate`)}`,
  }),
  'the file that Node loads where `paths` name another': (rate) => ({
    'tsconfig.json': tsconfig({ paths: { '#rate': ['./source.ts'] } }),
    'package.json': JSON.stringify({ type: 'module', imports: { '#rate': './built.js' } }),
    'source.ts': 'export default 0;',
    'built.js': `export default ${rate};`,
    'price.js': `${TASK} import rate from '#rate'; const auth = { require: (n) => n }; ${cached('(n) => auth.require(n) * rate')}`,
    'tasks.ts': `export { price } from './price.js';`,
  }),
  'a compiler option': (rate) => ({
    'tsconfig.json': tsconfig({ useDefineForClassFields: rate === 3 }),
    'tasks.ts': `${TASK} class A { rate = 2 } class B extends A { rate; } ${cached('(n) => n * (new B().rate ?? 3)')}`,
  }),
};

/** Runs the task of each folder on 10. */
async function prices(store, folders, options) {
  const files = Object.entries(folders).flatMap(([name, given]) =>
    Object.entries(typeof given === 'string' ? { 'tasks.ts': TASK + given } : given).map(([file, text]) => [
      `${name}/${file}`,
      text.replace('NAME', JSON.stringify(name)),
    ]),
  );
  const project = linkedProject(Object.fromEntries(files));
  const app = await opened(createApp, { store, ...options });
  await app.work({ module: Object.keys(folders).map((name) => join(project, name, 'tasks.ts')), threads: 1 });
  const outcomes = {};
  for (const name of Object.keys(folders)) {
    const job = await app.delay(name, 10);
    outcomes[name] = [await job.result(), (await job.get()).cached];
  }
  await app.close();
  return { outcomes, logged: app.logged };
}

test('each kind of edit that changes a result ends the hits, and with no edit each hits', async () => {
  const store = `file:${newFolder()}`;
  const all = (value) => Object.fromEntries(Object.entries(EDITS).map(([name, filesFor]) => [name, value(filesFor)]));
  for (const [rate, hit] of [
    [2, false],
    [2, true],
    [3, false],
  ]) {
    const folders = all((filesFor) => filesFor(rate));
    expect(await prices(store, folders)).toEqual({ outcomes: all(() => [10 * rate, hit]), logged: [] });
  }
});

test('code that cannot be followed gets a warning and no hit after a restart, unless there is a version', async () => {
  const store = `file:${newFolder()}`;
  const folders = (rate) => ({
    computed: {
      'rate.ts': `export const rate = ${rate};`,
      'tasks.ts': `${TASK} const name = './rate.ts'; ${cached('async (n) => n * (await import(name)).rate')}`,
    },
    renamed: `const load = require; ${cached('(n) => n')}`,
    unresolved: `import('$lib/rates').catch(() => {}); ${cached('(n) => n')}`,
  });
  await prices(store, folders(2));
  expect(await prices(store, folders(3))).toEqual({
    outcomes: { computed: [30, false], renamed: [10, false], unresolved: [10, false] },
    logged: [
      expect.stringMatching(/computed name.*"version"/),
      expect.stringContaining('"renamed"'),
      expect.stringMatching(/"\$lib\/rates".*"version"/),
    ],
  });
  await prices(store, folders(3), { version: 'one' });
  expect(await prices(store, folders(3), { version: 'one' })).toEqual({
    outcomes: { computed: [30, true], renamed: [10, true], unresolved: [10, true] },
    logged: [],
  });
});

test('a file that is edited between its import and work() does not lend its name to the old code', async () => {
  const cwd = linkedProject({
    'tasks.mjs': TASK + cached('(n) => n * 2').replace('NAME', "'price'"),
    'main.mjs': `import { readFileSync, writeFileSync } from 'node:fs';
      import { price } from './tasks.mjs';
      const app = await (await import('tidework/node')).createApp({ logger: { warn() {}, error() {} } });
      if (process.argv[2]) writeFileSync('tasks.mjs', readFileSync('tasks.mjs', 'utf8').replace('* 2', '* 3'));
      await app.work({ tasks: [price] });
      console.log(String(await (await price.delay(10)).result()));
      await app.close();`,
  });
  expect([await linesOf(cwd, ['main.mjs', 'edit']), await linesOf(cwd)]).toEqual([['20'], ['30']]);
});

test('policies choose what counts', async () => {
  const store = `file:${newFolder()}`;
  const hit = (...edits) =>
    isHit(store, writeProject([['cache: true', "cache: { policies: ['body', 'packages'] }"], ...edits]));
  expect([await hit(), await hit(['n * tax', 'n + tax'], ['base = 8', 'base = 9'])]).toEqual([false, true]);
  for (const edit of [
    ['"1.0.0"', '"2.0.0"'],
    ["'eur'", "'usd'"],
    ["name: 'price',", "name: 'price', input: undefined,"],
  ]) {
    expect([edit, await hit(edit)]).toEqual([edit, false]);
  }
});

test('a cached task with no source file is refused without a version', async () => {
  const script = `async ({ createApp }) => {
    const cached = (await import('tidework')).task({ name: 'cached', cache: true }, () => 1);
    for (const version of [undefined, '1']) {
      const app = await createApp({ store: 'memory:', version });
      console.log(await app.work({ tasks: [cached] }).then(() => 'started', (error) => error.message));
      await app.close();
    }
  }`;
  expect((await startScript(script).ended).stdout).toMatch(/not defined in a file.*\nstarted\n$/);
});
