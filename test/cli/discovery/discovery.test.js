import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { discover } from '../../../dist/cli/discovery/discover.js';
import { newFolder, writeFiles } from '../../support/folders.js';

const find = (files, patterns) => discover(writeFiles(newFolder(), files), { include: [], exclude: [], ...patterns });
const namesIn = (...all) => find(...all).tasks.map(({ name }) => name);
const file = (name) => `import { task } from 'tidework'; export const one = task({ name: '${name}' }, () => {});`;

test.for([
  [
    'renamed.ts',
    `import { task as job } from 'tidework'; export const a = job<number>({ name: 'a' } as const, f) satisfies unknown;`,
  ],
  ['namespace.ts', `import * as tw from 'tidework'; const a = tw.eager({ 'name': \`a\` }, f); export { a as b };`],
  ['view.tsx', `import { task } from 'tidework'; export default task({ name: 'a' }, () => <b>{1 as number}</b>);`],
  [
    'constants.ts',
    `import { task } from 'tidework'; const name = 'a', base = { name }; export const a = task({ ...base, retries: 1 }, f);`,
  ],
  ['common.js', `const { workflow: flow } = require('tidework'); exports.a = flow({ name: 'a' }, f);`],
  ['object.cjs', `const tw = require('tidework'); const a = tw.dynamic({ name: 'a' }, f); module.exports = { a };`],
  ['plan.mts', `\ufeffimport { launchPlan } from 'tidework';\r\nexport const a = launchPlan(other, { name: 'a' });`],
  [
    'builder.ts',
    `import { workflowBuilder } from 'tidework'; const b = workflowBuilder('a'); export const a = b.build();`,
  ],
  [
    'shadow.ts',
    `${file('a')} list.map((task) => task({ name: 'b' })); other.task({ name: 'c' }); // task({ name: 'd' })`,
  ],
  [
    'unrun.ts',
    `${file('a')} process.exit(1); @sealed class Odd { accessor x = 1; constructor(private y: number) {} } enum E { A }`,
  ],
])('a definition is found in %s', ([name, text]) => {
  expect(find({ [name]: text })).toMatchObject({ tasks: [{ name: 'a', file: name }], warnings: [], errors: [] });
});

test('containers that are loaded with await count as exported', () => {
  const text = `import { loadContainerTasks } from 'tidework/node'; export default await loadContainerTasks('a.json');`;
  expect(find({ 'a.ts': text }).tasks).toMatchObject([{ form: 'loadContainerTasks', export: 'default' }]);
});

test('it warns of what a worker could miss, and carries on past a file that does not parse', () => {
  const { tasks, warnings } = find({
    'a.ts': `import { task } from 'tidework';\nconst hidden = task({ name: 'hidden' }, f);\nexport const b = task({ name: 'x' + n }, f);`,
    'b.ts': `import 'tidework';\n\nconst = ;`,
    'c.ts': `export { task } from 'tidework';`,
    'd.ts': file('fine'),
    'e.ts': `import { task } from 'gulp'; import type { Task } from 'tidework'; export const e = task({ name: 'gulp' });`,
  });
  expect(tasks.map(({ name }) => name)).toEqual([undefined, 'fine']);
  expect(warnings).toEqual(
    [
      /^a.ts:2: "hidden" is not exported/,
      /^a.ts:3: .* is computed/,
      /^b.ts:3: it does not parse/,
      /^c.ts:1: .*re-export/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

test('ignore files are honoured as git would, however they were saved', () => {
  const files = Object.fromEntries(
    ['a.ts', 'a.test.ts', 'a.gen.ts', 'out/a.js', 'node_modules/a.js', 'src/a.gen.ts', 'src/old.ts', 'old.ts'].map(
      (name) => [name, file(name)],
    ),
  );
  const ignores = {
    '.gitignore': '\ufeffout/\r\n*.gen.ts\r\n',
    'src/.tideworkignore': Buffer.from('\ufeff!a.gen.ts\r\n/old.ts', 'utf16le'),
  };
  expect(namesIn({ ...files, ...ignores })).toEqual(['a.ts', 'old.ts', 'src/a.gen.ts']);
  expect(namesIn(files, { include: ['./src/**/*.{ts,js}', '*.test.ts'], exclude: ['old.ts'] })).toEqual([
    'a.test.ts',
    'src/a.gen.ts',
  ]);
});

test('a link out of the tree is followed, and one into it is not', () => {
  const root = writeFiles(newFolder(), { 'src/a.ts': file('a') });
  symlinkSync(root, join(root, 'src/loop'));
  symlinkSync(writeFiles(newFolder(), { 'b.ts': file('b') }), join(root, 'shared'));
  symlinkSync(join(root, 'gone'), join(root, 'dangling.ts'));
  expect(discover(root, { include: [], exclude: [] })).toMatchObject({
    tasks: [{ name: 'b' }, { name: 'a' }],
    errors: [],
  });
});
