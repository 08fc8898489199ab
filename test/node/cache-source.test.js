import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { newFolder, root } from '../support/folders.js';
import { startScript } from '../support/processes.js';

const PROJECT = {
  'package.json': '{ "type": "module" }',
  'node_modules/dep/package.json': '{ "name": "dep", "version": "1.0.0", "type": "module", "main": "index.js" }',
  'node_modules/dep/index.js': 'export const one = 1;',
  'lib/rates.json': '{ "tax": 2 }',
  'lib/deep.ts': "import rates from './rates.json' with { type: 'json' };\nexport const tax = rates.tax;",
  'lib/helper.ts': "import { tax } from './deep.js';\nexport const scale = (n: number) => n * tax;",
  'unrelated.ts': 'export const noise = 1;',
  'tasks.ts': `import { one } from 'dep';
import { task as define } from 'tidework';
import { scale } from './lib/helper.ts';
import { noise } from './unrelated.ts';

const table = new Map<string, number>();
table.set('fee', 5);
function init() { table.set('tip', 7); }
init();
class Rates { static base = 0; }
Rates.base = 8;
function fee() { return Rates.base + (table.get('fee') ?? 0); }

export const other = define({ name: 'other' }, () => noise + 1);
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
    ['noise + 1', 'noise + 2'],
    ['noise = 1', 'noise = 3'],
    ['cache: true', 'retries: 3, cache: true'],
    ['"1.0.0"', '"1.0.1"'],
    ['\n', '\r\n'],
    ['import { one }', '\ufeffimport { one }'],
  ];
  expect([await isHit(store, writeProject()), await isHit(store, writeProject(edits))]).toEqual([false, true]);
});

test('an edit to the handler, or to anything that it uses, loses them', async () => {
  const store = `file:${newFolder()}`;
  const edits = [
    ["'eur'", "'usd'"],
    ["'tip', 7", "'tip', 9"],
    ['base = 8', 'base = 9'],
    ['?? 0', '?? 1'],
    ["'fee', 5", "'fee', 6"],
    ['n * tax', 'n + tax'],
    ['"tax": 2', '"tax": 3'],
  ];
  await isHit(store, writeProject());
  for (const edit of edits) expect([edit, await isHit(store, writeProject([edit]))]).toEqual([edit, false]);
});

test('policies choose what counts', async () => {
  const store = `file:${newFolder()}`;
  const hit = (...edits) =>
    isHit(store, writeProject([['cache: true', "cache: { policies: ['body', 'packages'] }"], ...edits]));
  expect([await hit(), await hit(['n * tax', 'n + tax']), await hit(['"1.0.0"', '"2.0.0"'])]).toEqual([
    false,
    true,
    false,
  ]);
});

test('a task that is made by a function, under a computed name, is found by its line', async () => {
  const store = `file:${newFolder()}`;
  const factory = [
    ["export const price = define({ name: 'price',", 'const make = (name: string) => define({ name,'],
    ["'eur' };\n});", "'eur' };\n});\nexport const price = make('price');"],
  ];
  const hit = (...edits) => isHit(store, writeProject([...factory, ...edits]));
  expect([await hit(), await hit(['usual', 'same']), await hit(['?? 0', '?? 1'])]).toEqual([false, true, false]);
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
