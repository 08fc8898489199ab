import fc from 'fast-check';
import { Dataset } from 'tidework/data';
import { expect, test } from 'vitest';
import { upTo } from '../support/waiting.js';

const open = (content, options) => Dataset.open(new File([content], 'a.csv'), options);
const rowsOf = async (...given) => (await open(...given)).rows();

const CELLS = [
  ['name', 'code', 'price', 'day', 'note'],
  ['Zoë €', '007', '1234.5', '2026-03-24', 'two\nlines'],
  ['"Al", Jr; |', '12', '-0.25', '2026-04-03', ''],
];
const ROWS = [
  { name: 'Zoë €', code: '007', price: 1234.5, day: new Date('2026-03-24'), note: 'two\nlines' },
  { name: '"Al", Jr; |', code: '12', price: -0.25, day: new Date('2026-04-03'), note: null },
];

function saved(delimiter = ',', change = (cell) => cell, always = false) {
  const quoted = (cell) =>
    always || /["\n]/.test(cell) || cell.includes(delimiter) ? `"${cell.replaceAll('"', '""')}"` : cell;
  return CELLS.map((cells) => `${cells.map((cell) => quoted(change(cell))).join(delimiter)}\n`).join('');
}
const withComma = (cell) => cell.replace(/(\d)\.(\d)/, '$1,$2');
const crlf = (text) => text.replaceAll('\n', '\r\n');

test.for(
  Object.entries({
    clean: saved(),
    'a byte-order mark': `\ufeff${saved()}`,
    'UTF-16': Buffer.from(`\ufeff${crlf(saved('\t'))}`, 'utf16le'),
    'big-endian UTF-16 with no mark': Buffer.from(saved(), 'utf16le').swap16(),
    'Windows-1252': Buffer.from(saved().replace('€', '\x80'), 'latin1'),
    'semicolons and decimal commas': saved(';', withComma),
    'quoted decimal commas': saved(',', withComma),
    'thousands separators': saved(';', (cell) => withComma(cell).replace('1234', '1.234')),
    'the day first': saved(';', (cell) => cell.replace(/(\d{4})-(\d\d)-(\d\d)/, '$3.$2.$1')),
    'the month first': saved(',', (cell) => cell.replace(/(\d{4})-0(\d)-(\d\d)/, '$2/$3/$1')),
    'the year first, with slashes': saved(',', (cell) => cell.replace(/(\d{4})-0(\d)-/, '$1/$2/')),
    'months by name': saved().replace('2026-03-24', '24 Mar 2026').replace('2026-04-03', '3-APR-2026'),
    CRLF: crlf(saved()),
    CR: saved().replaceAll('\n', '\r'),
    'mixed line ends': saved().replace(/\n$/, '\r\n'),
    'no last line end': saved().trimEnd(),
    'every cell quoted': saved(',', undefined, true),
    'blank rows': `\n${saved().replace('note\n', 'note\n\n,,,,\n')} \n\n`,
    'a title': `Price list\n${saved()}`,
    'a padded title': `Price list;;;;\n;;;;\n${saved(';')}`,
    'a title with a comma': `Prices, March\n\n${saved()}`,
    "Excel's sep line": `sep=;\n${saved(';')}`,
    'an empty last column': saved().replace(/(note|"|,)\n/g, '$1,\n'),
  }),
)('%s gives the same table', async ([, content]) => {
  expect(await rowsOf(content)).toEqual(ROWS);
});

test.for([
  ['a,b\n03/04/2026,1', '03/04/2026', { dates: 'dmy' }, new Date('2026-04-03')],
  ['a;b\n1,234;x', '1,234', { decimal: ',' }, 1.234],
  ['a,b\n"1,234",x', '1,234', { decimal: ',' }, 1.234],
  ['a,b\n10.100.100.200,1.234', '10.100.100.200', { decimal: ',' }, 10_100_100_200],
  ['a;b\n1.234;x', '1.234', { decimal: ',' }, 1234],
  ['a,b\n2026-03-04 10:00,1', '2026-03-04 10:00', { types: { a: 'timestamp' } }, new Date('2026-03-04T10:00Z')],
])('%j stays text, with a warning, until an option settles it', async ([content, text, options, settled]) => {
  const dataset = await open(content);
  expect([(await dataset.rows())[0].a, dataset.warnings]).toEqual([text, [expect.stringContaining('"a" stays text')]]);
  expect((await rowsOf(content, options))[0].a).toEqual(settled);
});

test('a space after each comma is no part of a cell', async () => {
  expect(await rowsOf('a, b, c\nx, 007, \n')).toEqual([{ a: 'x', b: '007', c: null }]);
  expect(await rowsOf('a, "b"\nx, "y"')).toEqual([{ a: 'x', b: 'y' }]);
});

test.for(['csv', 'tsv'])('a row of nulls in %s reads back, where a blank row is skipped', async (format) => {
  for (const more of [{}, { b: null }]) {
    const rows = [null, 1, null].map((a) => ({ a, ...more }));
    expect(await rowsOf(await (await Dataset.from(rows)).blob({ format }))).toEqual(rows);
  }
  expect(await rowsOf('a,b\n"",""\n""\n,\n')).toEqual([]);
});

test.for([
  ['a,b\n1,x\nsoon,x\n2,x', '"a" stays text, since "soon" is no number'],
  ['Place,,Height\nport,code,metres\nOslo,1,2', 'Line 1 has no name for column 2'],
  ['name\nSmith, John\nDoe, Jane', 'Line 1 was skipped as a title'],
  ['Oslo,0.4\nBrest,6.9', 'looks like a row'],
])('%j gets a warning', async ([content, warning]) => {
  expect((await open(content)).warnings).toEqual([expect.stringContaining(warning)]);
});

test('codes, telephone numbers, impossible days and long numbers lose nothing', async () => {
  const rows = await rowsOf('a,b,c,d,e,f\n+4712345678,12E3,2026-02-30,9007199254740993,123456789012345678901,true');
  expect(rows).toEqual([
    { a: '+4712345678', b: '12E3', c: '2026-02-30', d: 9007199254740993n, e: '123456789012345678901', f: true },
  ]);
  expect(await rowsOf('a,b,c\n1234567890123456.78,1e+400,12345678901234.50')).toEqual([
    { a: '1234567890123456.78', b: '1e+400', c: 12345678901234.5 },
  ]);
});

test.for([
  ['a,b\n"x\ny",2\n\n3,4,5\n', /a.csv:5: The row has 3 cells, and the header on line 1 has 2/],
  ['a,b\n1,2\n1,2,3\n', /a.csv:3: The row has 3 cells/],
  ['a,b\nx,y,z\nx,y,z\n', /a.csv:2: The row has 3 cells/],
  ['a,b\n1,2\n"3,4\n5,6\n', /a.csv:3: Its quotes/],
  ['a,a\n1,2', /Two columns are named "a"/],
  ['a,b;c\n1,2;3', /by "," or by ";"/],
  ['price\n1,5\n2,5', /a.csv:2.*"skip"/],
  ['', /no header/],
  [Buffer.concat([Buffer.from('a,b\néé,'), Buffer.from([0xe9])]), /mixes UTF-8/],
])('%j is refused', async ([content, message]) => {
  await expect(open(content)).rejects.toThrow(message);
});

test('a type that a cell does not fit is refused with its line', async () => {
  await expect(rowsOf('a,b\n1,2\nx,3', { types: { a: 'int32' } })).rejects.toThrow(
    'a.csv:3: In the column "a", "x" is no int32',
  );
});

test('a file of many batches is typed by all its rows, wherever the reads cut it', async () => {
  const lines = upTo(60_000).map((n) => `${n < 59_999 ? n : '007'},"é\r\n${'x'.repeat(n % 40)}"\r\n`);
  const batches = [];
  for await (const rows of (await open(`n,text\r\n${lines.join('')}`)).batches()) batches.push(rows);
  expect(batches.length).toBeGreaterThan(1);
  expect(
    batches
      .flat()
      .filter(({ n, text }, at) => n !== (at < 59_999 ? `${at}` : '007') || text !== `é\n${'x'.repeat(at % 40)}`),
  ).toEqual([]);
  expect(batches.flat()).toHaveLength(60_000);
});

test('no text that is written can be a formula, and each reads back as it was', async () => {
  const aText = fc.string({ unit: fc.constantFrom(...'=+-@\'" ,;\t\r\na1'), minLength: 1 });
  const holds = async (texts) => {
    const rows = texts.map((text, n) => ({ '=name': text, n: -n - 1 }));
    const blob = await (await Dataset.from(rows)).blob({ format: 'csv' });
    const cells = (await blob.text()).match(/"([^"]|"")*"|[^,\n]+/g).map((cell) => cell.replace(/^"/, ''));
    expect(cells.filter((cell) => /^\s*[=+@-]|^[\t\r]/.test(cell) && !/^-\d+$/.test(cell))).toEqual([]);
    expect(await rowsOf(blob, { types: { '=name': 'string' } })).toEqual(rows);
  };
  await fc.assert(fc.asyncProperty(fc.array(aText, { minLength: 1 }), holds), {
    seed: 5,
    numRuns: Number(process.env.FUZZ_RUNS ?? 300),
  });
});
