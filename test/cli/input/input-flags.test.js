import { join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { inputFromWords } from '../../../dist/cli/input/fields.js';
import { readInputFile } from '../../../dist/cli/input/input-file.js';
import { Shape } from '../../../dist/core/model/tasks/shape.js';
import { newFolder, writeFiles } from '../../support/folders.js';

const Parcel = z.object({
  zip: z.string(),
  note: z.string().nullable(),
  weight: z.number(),
  fragile: z.boolean(),
  sendBy: z.enum(['land', 'sea']),
  size: z.literal([1, 2]),
  labels: z.array(z.string()),
  to: z.object({ floor: z.int(), door: z.string() }),
});
const typed = new Shape(z.toJSONSchema(Parcel));
const untyped = new Shape(undefined);
const read = (line, shape) => inputFromWords(line.split(' '), shape);

test.for([
  ['--zip 01234 --note true', { zip: '01234', note: 'true' }],
  ['--zip [1] --note null', { zip: '[1]', note: null }],
  ['--weight -1.5e3 --size=2', { weight: -1500, size: 2 }],
  ['--fragile --send-by sea', { fragile: true, sendBy: 'sea' }],
  ['--no-fragile', { fragile: false }],
  ['--labels 1 --labels ["2","3"]', { labels: ['1', '2', '3'] }],
  ['--to {"floor":1} --to.door 7', { to: { floor: 1, door: '7' } }],
])('a schema types the flags: %s', ([line, input]) => expect(read(line, typed)).toEqual(input));

test('without a schema, JSON is read as such, and codes stay text', () => {
  const line = '--a 1 --b 007 --c 12345678901234567890 --d [1] --e hi --f "2" --g --h 1e5';
  expect(read(line, untyped)).toEqual({
    a: 1,
    b: '007',
    c: '12345678901234567890',
    d: [1],
    e: 'hi',
    f: '2',
    g: true,
    h: '1e5',
  });
  expect(Object.keys(read('--__proto__.polluted 1', untyped))).toEqual(['__proto__']);
  expect({}.polluted).toBeUndefined();
});

test.for([
  ['--weigth 1', 'Did you mean "weight"?'],
  ['--weight heavy', '--weight must be a number, not "heavy"'],
  ['--weight=', 'must be a number'],
  ['--zip', '--zip needs a value'],
  ['--zip 1 --zip 2', 'given twice'],
  ['--zip 1 2', '"2" belongs to no flag'],
  ['--to {floor:1}', '--to is not JSON'],
  ['--input a.json', 'go before FILE'],
])('a wrong flag is refused: %s', ([line, message]) => expect(() => read(line, typed)).toThrow(message));

const fromFile = (name, text, shape) => readInputFile(join(writeFiles(newFolder(), { [name]: text }), name), shape);

test('YAML keeps as text what the schema says is, and what would lose its zeros', async () => {
  expect(await fromFile('a.yml', 'zip: 1.10\nlabels: [true, 0x1]\nweight: 2', typed)).toEqual({
    zip: '1.10',
    labels: ['true', '0x1'],
    weight: 2,
  });
  expect(await fromFile('input', '{ code: 007 }', untyped)).toEqual({ code: '007' });
});

test.for([
  ['a.json', '{\n"id": 12345678901234567890 }', 'a.json:2: this number has more digits'],
  ['a.yaml', 'a: 1\n---\nb: 2', 'a.yaml:2: this is not YAML'],
  ['a.txt', '{ "a": 1\n "b": 2 }', 'a.txt:2: this is not JSON'],
  ['a.json', '\n', 'a.json: it is empty'],
])('an input file that could be misread is refused: %s %#', ([name, text, message]) =>
  expect(fromFile(name, text, untyped)).rejects.toThrow(message),
);
