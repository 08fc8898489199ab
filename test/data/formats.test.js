import { createHash } from 'node:crypto';
import { createWriteStream, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { tableFromArrays } from '@uwdata/flechette';
import express from 'express';
import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { Dataset, registerFormat, registerProtocol } from 'tidework/data';
import { createApp } from 'tidework/node';
import { describe, expect, test } from 'vitest';
import { opened } from '../support/closing.js';
import { newFolder, root } from '../support/folders.js';
import { listen } from '../support/http.js';
import { start } from '../support/processes.js';
import { upTo } from '../support/waiting.js';

const typesOf = ({ schema }) => Object.fromEntries(schema.map(({ name, type }) => [name, type]));
const through = async (dataset, format, options) => Dataset.open(await dataset.blob({ format }), options);

const LEAVES = {
  boolean: fc.boolean(),
  int32: fc.integer(),
  int64: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  uint64: fc.bigInt(0n, 2n ** 64n - 1n),
  float64: fc.double(),
  string: fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('\ufeffa', '')),
  bytes: fc.uint8Array(),
  date: fc.integer({ min: -100_000, max: 100_000 }).map((days) => new Date(days * 86_400_000)),
  timestamp: fc.date({ noInvalidDate: true }),
};
const aName = fc.constantFrom('a', 'b', 'c d', 'é', 'a.b', 'constructor', 'list', '1');
const { aType } = fc.letrec((tie) => ({
  aType: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(...Object.keys(LEAVES), { decimal: [30, 4] }),
    fc.record({ list: tie('aType') }, { noNullPrototype: true }),
    fc
      .uniqueArray(fc.record({ name: aName, type: tie('aType') }, { noNullPrototype: true }), {
        selector: ({ name }) => name,
        minLength: 1,
        maxLength: 3,
      })
      .map((struct) => ({ struct })),
    fc.tuple(fc.constantFrom('string', 'int32'), tie('aType')).map((map) => ({ map })),
  ),
}));

function valuesOf(type) {
  if (typeof type === 'string') return LEAVES[type];
  if (type.decimal) return fc.bigInt(1n, 10n ** 25n).chain((n) => fc.constantFrom(`${n}.0500`, `-${n}.9999`));
  if (type.list) return fc.array(orNull(type.list), { maxLength: 3 });
  if (type.map)
    return fc
      .array(fc.tuple(valuesOf(type.map[0]), orNull(type.map[1])), { maxLength: 3 })
      .map((pairs) => new Map(pairs));
  return fc.record(Object.fromEntries(type.struct.map((field) => [field.name, orNull(field.type)])), {
    noNullPrototype: true,
  });
}
const orNull = (type) => fc.option(valuesOf(type), { freq: 4 });

test.for(['parquet', 'arrow'])('any table that is written as %s reads back equal', async (format) => {
  const aTable = fc.dictionary(aName, aType, { minKeys: 1, maxKeys: 3, noNullPrototype: true }).chain((types) => {
    const struct = Object.entries(types).map(([name, type]) => ({ name, type }));
    return fc.tuple(fc.constant(types), fc.array(valuesOf({ struct }), { maxLength: 12 }));
  });
  const holds = async ([types, rows]) => {
    const back = await through(await Dataset.from(rows, { types }), format);
    expect(typesOf(back)).toEqual(types);
    expect(await back.rows()).toEqual(rows);
  };
  await fc.assert(fc.asyncProperty(aTable, holds), { seed: 3, numRuns: Number(process.env.FUZZ_RUNS ?? 400) });
});

test.for(['csv', 'jsonl'])('%s reads back equal, given its types', async (format) => {
  const row = {
    text: '=1+1\r\n"é"',
    code: '007',
    big: 2n ** 62n,
    price: '-0.10',
    day: new Date(86_400_000),
    at: new Date(1),
    bytes: new Uint8Array([251, 255]),
    list: [1.5, null],
    map: new Map([[1, { a: true }]]),
    none: null,
  };
  const dataset = await Dataset.from([row], { types: { price: { decimal: [5, 2] }, day: 'date' } });
  expect(await (await through(dataset, format, { types: typesOf(dataset) })).rows()).toEqual([row]);
});

test('JSON Lines keeps the digits of a long number, and names the line of a fault', async () => {
  const open = (text) => Dataset.open(new File([text], 'a.jsonl'));
  expect(await (await open('\ufeff{"id":9007199254740993,"x":0.12345678901234568}\r\n\n')).rows()).toEqual([
    { id: '9007199254740993', x: 0.12345678901234568 },
  ]);
  const long = new File(['{"id":1234567890123456800,"sum":123456789.123456789}'], 'a.jsonl');
  expect(await (await Dataset.open(long, { types: { id: 'int64', sum: { decimal: [18, 9] } } })).rows()).toEqual([
    { id: 1234567890123456800n, sum: '123456789.123456789' },
  ]);
  await expect(open('{"a":1}\n\n{"a":"b"}')).rejects.toThrow(/a.jsonl:3: The column "a".*int32 and string/);
  await expect(open('{"a":1}\n{"a"')).rejects.toThrow('a.jsonl:2');
});

test('rows get their types from their values, and Arrow tables go in and come out', async () => {
  const dataset = await Dataset.from([{ n: 1, none: null }, JSON.parse('{ "n": 1.5, "__proto__": [{ "a": true }] }')]);
  expect(dataset.schema.map(({ type }) => type)).toEqual([
    'float64',
    'null',
    { list: { struct: [{ name: 'a', type: 'boolean' }] } },
  ]);
  expect(await (await through(dataset, 'parquet')).rows()).toEqual(await dataset.rows());
  await expect(Dataset.from([{ a: 1 }, { a: () => {} }])).rejects.toThrow(/rows\[1\].*"a".*a function/);

  const arrow = await (
    await Dataset.from(tableFromArrays({ id: new BigInt64Array([2n ** 60n]), name: ['a'] }))
  ).arrow();
  expect(arrow.toArray()).toEqual([{ id: 2n ** 60n, name: 'a' }]);
});

test('"types" holds for Parquet and Arrow too, and no column hides another', async () => {
  const [table, types] = [tableFromArrays({ a: [1] }), { a: 'string' }];
  const parquet = await through(await Dataset.from(table), 'parquet', { types });
  for (const dataset of [await Dataset.from(table, { types }), parquet, await through(parquet, 'parquet')])
    expect(await dataset.rows()).toEqual([{ a: '1' }]);
  await expect(through(parquet, 'parquet', { types: { b: 'string' } })).rejects.toThrow('"b", which is no column');
  await expect(Dataset.from(table.selectAt([0, 0]))).rejects.toThrow('Two columns are named "a"');
});

test("the rows of a user's format are held to its schema", async () => {
  const schema = [{ name: 'price', type: { decimal: [5, 2] } }];
  registerFormat('price', {
    extensions: [],
    read: ({ name }) => ({ schema, batches: () => [[{ price: name, more: 1 }]] }),
  });
  const rowsOf = async (name) => (await Dataset.open(new File([], name), { format: 'price' })).rows();
  expect(await rowsOf('1.5')).toEqual([{ price: '1.50' }]);
  await expect(rowsOf('free')).rejects.toThrow('Row 1: In the column "price", "free" is no decimal(5, 2)');
});

test('a dataset does not change with the rows that went in or came out', async () => {
  const rows = [{ at: new Date(0), list: [1] }];
  const dataset = await Dataset.from(rows, { store: false });
  rows[0].at.setTime(1);
  (await dataset.rows())[0].list.push(2);
  expect(await dataset.rows()).toEqual([{ at: new Date(0), list: [1] }]);
});

test('a file holds what its extension says, and an error holds no password', async () => {
  const [dataset, folder] = [await Dataset.from([{ a: 1.234, b: 'x' }]), newFolder()];
  await dataset.write(join(folder, 'a.tsv'));
  expect(readFileSync(join(folder, 'a.tsv'), 'utf8')).toBe('\ufeffa\tb\n1.234\tx\n');
  await expect(dataset.write(join(folder, 'a.xlsx'))).rejects.toThrow('No format has the extension ".xlsx"');
  await expect(Dataset.open(new File(['[1,2]'], 'a.json'))).rejects.toThrow('a JSON array');
  await expect(Dataset.open('http://me:secret@127.0.0.1:1/a.csv')).rejects.toThrow(/^http:..127(?!.*secret)/);
});

test('toHtml escapes names and values', async () => {
  const html = await (await Dataset.from(upTo(3).map(() => ({ '"><b>': { '<i>': "<script>'&" } })))).toHtml({
    limit: 2,
  });
  expect(new Set(html.match(/<\w+/g))).toEqual(
    new Set(['<table', '<caption', '<thead', '<tr', '<th', '<tbody', '<td']),
  );
  expect(html).toContain('&#60;script&#62;&#39;&#38;');
});

test('only the selected columns are read, a batch at a time, here by a protocol of our own', async () => {
  const files = new Map();
  let read = 0;
  registerProtocol('shelf', {
    write: async (url, bytes) => void files.set(url, Buffer.from(await new Response(bytes).arrayBuffer())),
    open: (name) => ({
      name,
      size: files.get(name).length,
      async read(start, end) {
        read += end - start;
        return files.get(name).subarray(start, end);
      },
    }),
  });
  const text = (n) => createHash('shake256', { outputLength: 500 }).update(`${n}`).digest('hex');
  await (await Dataset.from(upTo(10_000).map((n) => ({ n, text: text(n) })))).write('shelf://wide');
  const sizes = [];
  for await (const rows of (await Dataset.open('shelf://wide')).select(['n']).batches()) sizes.push(rows.length);
  expect([sizes.length, sizes[0] + sizes[1]]).toEqual([2, 10_000]);
  expect(read).toBeLessThan(files.get('shelf://wide').length / 20);
});

test('a format can be added, and a URL is read by ranges and copied to the app', async () => {
  registerFormat('words', {
    extensions: ['words'],
    read: async (source) => {
      const words = new TextDecoder().decode(await source.read(0, source.size)).split(' ');
      return { schema: [{ name: 'word', type: 'string' }], batches: () => [words.map((word) => ({ word }))] };
    },
  });
  const folder = newFolder();
  await (await Dataset.open(new File(['a b'], 'x.words'))).write(join(folder, 'new folder/x.parquet'));
  const { origin, server } = await listen(express().use(express.static(folder)));
  await opened(createApp, { store: 'memory:' });
  await expect(Dataset.open(`${origin}/none.csv?signature=1`)).rejects.toThrow(/none.csv: The server answered 404/);
  const dataset = await Dataset.open(`${origin}/new folder/x.parquet?v=1`);
  server.close().closeAllConnections();
  expect(await dataset.rows()).toEqual([{ word: 'a' }, { word: 'b' }]);
  await expect(Dataset.open(new File(['PAR1 no'], 'a.parquet'))).rejects.toMatchObject({ code: 'BAD_DATA' });
});

test('an empty page in LZ4 is read', async () => {
  const columnData = [{ name: 'n', data: [null], type: 'INT32', encoding: 'PLAIN' }];
  const file = parquetWriteBuffer({ columnData, codec: 'LZ4_RAW', compressors: { LZ4_RAW: () => new Uint8Array(1) } });
  expect(await (await Dataset.open(new Blob([file]))).rows()).toEqual([{ n: null }]);
});

const samples = process.env.TIDEWORK_TEST_PARQUET ?? join(root, '..', 'shared', 'data', 'parquet');

describe('the files of apache/parquet-testing', () => {
  const KNOWN = {
    alltypes_dictionary: [
      2,
      1,
      {
        id: 1,
        bool_col: false,
        bigint_col: 10n,
        double_col: 10.1,
        string_col: '1',
        timestamp_col: new Date('2009-01-01T00:01Z'),
      },
    ],
    alltypes_plain: [
      8,
      0,
      { id: 4, bool_col: true, date_string_col: '03/01/09', timestamp_col: new Date('2009-03-01T00:00Z') },
    ],
    'alltypes_plain.snappy': [2, 1, { id: 7, float_col: Math.fround(1.1), date_string_col: '04/01/09' }],
    'byte_stream_split.zstd': [300, 0, { f32: expect.closeTo(1.7640524), f64: expect.closeTo(-1.3065268) }],
    concatenated_gzip_members: [513, 512, { long_col: 513n }],
    'datapage_v2.snappy': [5, 3, { a: null, b: 4, c: 5, d: false, e: [1, 2, 3] }],
    delta_encoding_optional_column: [100, 0, { c_customer_sk: 100n }],
    int64_decimal: [24, 23, { value: '24.00' }],
    list_columns: [3, 1, { int64_list: [null, 1n], utf8_list: null }],
    lz4_raw_compressed: [4, 2, { c0: 1593604801n, c1: new TextEncoder().encode('abc'), v11: 42.125 }],
    map_no_value: [3, 0, { my_map_no_v: [1, 2, 3] }],
    'nation.dict-malformed': [25, 24, { nation_key: 24, region_key: 1 }],
    'nested_maps.snappy': [
      6,
      0,
      {
        a: new Map([
          [
            'a',
            new Map([
              [1, true],
              [2, false],
            ]),
          ],
        ]),
        b: 1,
      },
    ],
    'nulls.snappy': [8, 0, { b_struct: { b_c_int: null } }],
  };
  const needSamples = ({ skip }) => skip(!existsSync(samples), 'Set TIDEWORK_TEST_PARQUET to a folder of those files.');

  test('each reads correctly, and is written back equal', async (context) => {
    needSamples(context);
    for (const [name, [count, index, row]] of Object.entries(KNOWN)) {
      const dataset = await Dataset.open(join(samples, `${name}.parquet`));
      const rows = await dataset.rows();
      expect([name, rows.length, rows[index]]).toMatchObject([name, count, row]);
      const copy = await Dataset.from(rows, { types: typesOf(dataset) });
      for (const format of ['parquet', 'arrow']) expect(await (await through(copy, format)).rows()).toEqual(rows);
    }
  });

  test('the delta encodings give what their CSV says', async (context) => {
    needSamples(context);
    const parquet = await Dataset.open(join(samples, 'delta_encoding_optional_column.parquet'));
    const csv = await Dataset.open(join(samples, 'delta_encoding_optional_column_expect.csv'), {
      types: typesOf(parquet),
    });
    expect(await parquet.rows()).toEqual(await csv.rows());
  });
});

test.for([
  ['GZIP', gzipSync],
  ['BROTLI', brotliCompressSync],
])('Parquet in %s is read with no WebAssembly, as under a strict CSP', async ([codec, compress]) => {
  const path = join(newFolder(), 'a.parquet');
  const columnData = [{ name: 'n', data: [1, 2], type: 'INT32' }];
  writeFileSync(path, new Uint8Array(parquetWriteBuffer({ columnData, codec, compressors: { [codec]: compress } })));
  const script = `
    void Response;
    globalThis.WebAssembly = new Proxy(WebAssembly, { get: (all, name) => (name === 'Module' ? undefined : all[name]) });
    const { Dataset } = await import('tidework/data');
    console.log(JSON.stringify(await (await Dataset.open(process.argv[1])).rows()));`;
  const { stdout } = await start(process.execPath, ['--input-type=module', '-e', script, path], { cwd: root }).ended;
  expect(stdout).toBe('[{"n":1},{"n":2}]\n');
});

test('a name in "types" that no row has is a column of nulls, with a warning', async () => {
  const types = { prise: 'float64' };
  const lines = new File(['{"price":1}'], 'prices.jsonl');
  for (const dataset of [await Dataset.from([{ price: 1 }], { types }), await Dataset.open(lines, { types })]) {
    expect(dataset.warnings).toEqual([expect.stringMatching(/"prise", which no row has.*"price"/)]);
    expect(await dataset.rows()).toEqual([{ price: 1, prise: null }]);
  }
  expect((await Dataset.from([], { types })).warnings).toEqual([]);
});

test("a dataset is written to a stream of Node's", async () => {
  const path = join(newFolder(), 'tides');
  await (await Dataset.from([{ port: 'Oslo' }])).write(createWriteStream(path), { format: 'jsonl' });
  expect(readFileSync(path, 'utf8')).toBe('{"port":"Oslo"}\n');
});
