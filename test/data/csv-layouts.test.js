// CSV as people save it: with gaps, short rows, lines above the header, or no header.
import { Dataset } from 'tidework/data';
import { describe, expect, test } from 'vitest';
import { upTo } from '../support/waiting.js';

const open = (content, options) => Dataset.open(new File([content], 'a.csv'), options);
async function read(content, options) {
  const dataset = await open(content, options);
  const rows = await dataset.rows();
  return {
    names: dataset.schema.map(({ name }) => name),
    cells: rows.map(Object.values),
    rows,
    warnings: dataset.warnings,
  };
}
const told = (...parts) => parts.map((part) => expect.stringMatching(part));

describe('a number such as 1.200', () => {
  test.for([
    'Pos;n;Preis\n1.1;1.200;1.200,50 €\n1.2;12.500;3,25 €',
    'Pos;n\n1.1;1.234\n1.2;2.345\n2.1;3.456',
    'Version\tn\n2.4\t1.200\n1.7\t950',
    'Version;n\n0.9;1.200\n1.0;950',
    'Tag;n\n24.12;1.200\n31.12;12.500',
    'Pos,n,Preis\n1.1,1.234,"3,25 €"',
    'n,Anteil\n1.234,"3,5 %"',
    'ids,n,price\n"1,2","1,234",$3.25',
  ])('stays text, with a warning, in %j', async (content) => {
    const { rows, warnings } = await read(content);
    expect([typeof rows[0].n, warnings]).toEqual(['string', told(/"n" stays text.*"decimal"/)]);
    expect((await read(content, { decimal: content.startsWith('ids') ? '.' : ',' })).rows[0].n).toBeGreaterThan(1000);
  });

  test.for([
    ['a;n\n6,9;1.200', 1200, []],
    ['a,n\n1.1,1.200\n1.2,950', 1.2, []],
    ['a;n\n-0.25;1.234', 1.234, []],
    ['a;n\n6.9;1.234\n5.1;2.345', 1.234, [/"n", 1.234 was read with "." .*"decimal"/]],
  ])('goes by the other columns of %j', async ([content, n, warnings]) => {
    expect(await read(content)).toMatchObject({
      rows: expect.arrayContaining([expect.objectContaining({ n })]),
      warnings: told(...warnings),
    });
  });
});

describe('a mark for no value', () => {
  test.for(['NA', 'N/A', 'n/a', '#N/A', 'null', 'NULL', '-', '\\N'])('%s is null, except among words', async (gap) => {
    const gaps = Array(5).fill(gap).join(';');
    const { cells, warnings } = await read(`n;day;flag;code;only\n6,9;24.03.2026;true;NO;${gap}\n${gaps}\n`);
    expect([cells, warnings]).toEqual([
      [
        [6.9, new Date('2026-03-24'), true, 'NO', gap],
        [null, null, null, gap, gap],
      ],
      [],
    ]);
  });

  test('it goes by the type that is given, and by the last row too', async () => {
    expect((await read('a,b\nNA,NA\nNA,1', { types: { a: 'date', b: 'string' } })).cells).toEqual([
      [null, 'NA'],
      [null, '1'],
    ]);
    const { cells } = await read(`a,b\nNA,1\n${'1,1\n'.repeat(500)}x,NA\n`);
    expect([cells[0], cells.at(-1)]).toEqual([
      ['NA', 1],
      ['x', null],
    ]);
  });
});

describe('a short row', () => {
  test('it has nulls for its last cells', async () => {
    expect(await read('port,metres,note\nBrest,6.9\nCork\nOslo,0.4,neap\n# Checked\nHull,5.1\n')).toMatchObject({
      cells: [
        ['Brest', 6.9, null],
        ['Cork', null, null],
        ['Oslo', 0.4, 'neap'],
        ['Hull', 5.1, null],
      ],
      warnings: [],
    });
    expect((await read('a;b;c\n1,5;2\n3,5;4;5\n2,5;1\n')).cells).toEqual([
      [1.5, 2, null],
      [3.5, 4, 5],
      [2.5, 1, null],
    ]);
    for (const end of ['\r\n', '\r'])
      expect((await read(['a,b,c', '1,2,3', '4,5', ''].join(end))).warnings).toEqual([]);
  });

  test.for([
    ['a,b,c\nx,1,2\ny,3', /Line 3 .* may be cut short/],
    ['a,b\nx,1\ny,2\nSource: the port\n', /Line 4 .* a note under the table/],
    ['a,day,c\nx,2026-03-24,p\ny,q\nz,2026-03-25,r\n', /"q" is no date/, /Line 3 .* do not fit their columns/],
    ['a,b,c\nx,two\nlines,z\nx,y,z\n', /Line 2 .* one row/],
    ['a,b\nx,1\ny;2\nz,3\n', /Line 3 .* another delimiter/],
  ])('%j may be something else, and gets a warning', async ([content, ...warnings]) => {
    expect((await read(content)).warnings).toEqual(told(...warnings));
  });
});

test.for([
  ['port,metres\nBrest,6.9\nTotal,6.9\n', /Line 3 looks like a total/],
  ['a,b\n-,-\n1,2\n', /Line 2 has only dashes/],
  ['a,b,c\n1,2,3\n# 4,5\n', /Line 3 has only 2/],
])('the odd row of %j is kept, with a warning', async ([content, warning]) => {
  expect(await read(content)).toMatchObject({ rows: [{}, {}], warnings: told(warning) });
});

describe('lines above the header', () => {
  const TABLE = 'port,metres,tide\nBrest,6.9,spring\nOslo,0.4,neap\n';
  test.for([
    ['# Tide gauge, hourly, raw\n# In metres\n'],
    ['// a; b\n// c; d\n// e; f\n// g; h\n\n'],
    ['#Gauge 7\n#Atlantic,north\n'],
    [
      upTo(300)
        .map((n) => `# ${n}, a note\n`)
        .join(''),
    ],
    ['Tides\nJanuary\nAtlantic\nRaw\n'],
    ['Station,Atlantic\nYear,2030\n'],
    ['Station,Atlantic,\nYear,2030,\n,,\n'],
    ['Station,Atlantic,north\nPeriod,January,raw\n\n', /above line 4 .*"skip"/],
    ['Exported,on Monday,by,Ann\n', /above line 2 .*"skip"/],
  ])('are skipped: %#', async ([above, ...warnings]) => {
    expect(await read(above + TABLE)).toEqual({ ...(await read(TABLE)), warnings: told(...warnings) });
  });

  test.for([
    ['# x,y\n1,2\n3,4', ['# x', 'y'], 2],
    ['# Made by NumPy\n# x,y\n1,2', ['# x', 'y'], 1],
    ['#,name\n1,a\n2,b', ['#', 'name'], 2],
    ['#colour,name\n#fff,white\nred,red', ['#colour', 'name'], 2],
    ['# colour,n\n#fff,1\nred,2', ['# colour', 'n'], 2],
    ['# of items\n1\n2', ['# of items'], 2],
    ['# A note, long\nport,tide\nBrest,spring', ['port', 'tide'], 1],
    ['key,value\na,1\nb,2\n\nc,word\nd,3\ne,4', ['key', 'value'], 5],
    ['People\ncountry,2019,2020\nNO,5,6', ['country', '2019', '2020'], 1],
  ])('%j has the header %j', async ([content, names, length]) => {
    expect(await read(content)).toMatchObject({ names, rows: expect.objectContaining({ length }) });
  });
});

test.for(['Prices, March\n\nprice\n1\n2\n', 'name\nSmith, John\nDoe\n'])(
  '%j may have one column or short rows, and is refused',
  async (content) => {
    await expect(open(content)).rejects.toThrow(/cannot be told whether .*"skip"/);
  },
);

test.for([
  ['Station,Atlantic\nPeriod,January\n\nport,tide\nBrest,spring\nOslo,neap\n', /If line 4 is, .*"skip"/],
  ['# A note\nport\nBrest\n', /If line 2 is, .*"skip"/],
  ['a,b\n1,2\n\nc,d,e\n1,2,3\n', /above line 4 were skipped/],
])('%j has two lines that may be the header, and gets a warning', async ([content, warning]) => {
  expect((await read(content)).warnings).toEqual(told(warning));
});

describe('a first line of values', () => {
  test.for([
    '2030-01-01T00:00:00Z,6.9\n2030-01-01T01:00:00Z,6.1',
    '2030-01-01 00:00,a\n2030-01-01 01:00,b',
    'Oslo;0,4\nBrest;6,9',
    '1,2,3\n4,5,6',
    '1,1\n1,NA',
    'Oslo,NA,0.4\nBrest,3,6.9',
    'Ann,ann@example.org\nBo,bo@example.org',
    '# Heights\n0.4,1\n6.9,2',
    '2019,5\n2020,6',
    '1,Ann\n2,Bo',
    'A-1,Ann\nA-2,Bo',
  ])('is a row in %j, with a warning', async (content) => {
    const { names, rows, warnings } = await read(content);
    expect([names[0], rows.length, warnings[0]]).toEqual(['column 1', 2, ...told(/no header.*"header"/)]);
  });

  test.for([
    ['country,2019,2020\nNO,5,6', []],
    ['port,2030-01-01,2030-01-02\nOslo,5,6', []],
    ['country,2019\nNO,5', [/looks like a row.*"header"/]],
    ['0,1\n5,6', [/looks like a row/]],
    ['Port,1,2,3\nOslo,5,7,6', [/looks like a row/]],
    ['Oslo,NO\nBergen,NO', [/looks like a row/]],
  ])('is the header in %j', async ([content, warnings]) => {
    expect(await read(content)).toMatchObject({
      names: content.split('\n')[0].split(','),
      warnings: told(...warnings),
    });
  });

  test('where it may be either, an option says which', async () => {
    const content = 'Oslo,4\nBrest,6';
    await expect(open(content)).rejects.toThrow(/a.csv:1: .*the header or a row.*"header"/);
    for (const options of [{ header: true }, { skip: 0 }, { types: { Oslo: 'string' } }])
      expect(await read(content, options)).toMatchObject({ rows: [{ Oslo: 'Brest', 4: 6 }], warnings: [] });
    expect(await read(content, { header: false })).toMatchObject({
      cells: [
        ['Oslo', 4],
        ['Brest', 6],
      ],
      warnings: [],
    });
    expect((await read(content, { header: ['port', 'n'] })).rows[0]).toEqual({ port: 'Oslo', n: 4 });
    await expect(open(content, { header: ['port'] })).rejects.toThrow('the option "header" has 1');
    await expect(open(content, { header: 'yes' })).rejects.toThrow('true, false or the names');
  });

  test('with no header, a late row that is wider loses no cell', async () => {
    const { cells, warnings } = await read(`${'1,2\n'.repeat(300)}1,2,3\n`, { header: false });
    expect([cells.at(-1), warnings]).toEqual([[1, 2, 3], told(/Line 301 has more cells/)]);
  });
});
