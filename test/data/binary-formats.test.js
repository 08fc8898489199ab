import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CompressionType, getCompressionCodec, tableFromIPC } from '@uwdata/flechette';
import { parquetMetadata } from 'hyparquet';
import { ByteWriter, parquetWriteBuffer } from 'hyparquet-writer';
import { writeMetadata } from 'hyparquet-writer/src/metadata.js';
import { Dataset } from 'tidework/data';
import { createApp } from 'tidework/node';
import { describe, expect, test } from 'vitest';
import { storedDataset } from '../../dist/data/datasets/dataset.js';
import { opened } from '../support/closing.js';
import { root } from '../support/folders.js';
import { upTo } from '../support/waiting.js';

const sample = (name) => join(root, 'test/data/samples', name);
const columnOf = async (dataset, name) => (await dataset.select([name]).rows()).map((row) => row[name]);
const open = (bytes, options) => Dataset.open(new Blob([bytes]), options);

/** The Parquet file with a footer that `change` has edited, as another writer would have made it. */
function withFooter(file, change) {
  const metadata = parquetMetadata(file);
  const writer = new ByteWriter();
  writer.appendBytes(new Uint8Array(file, 0, file.byteLength - metadata.metadata_length - 8));
  change(
    metadata,
    metadata.row_groups[0].columns.map(({ meta_data }) => meta_data),
  );
  writeMetadata(writer, metadata);
  writer.appendBytes(new TextEncoder().encode('PAR1'));
  return writer.getBuffer();
}

describe('compressed Arrow', () => {
  test.for(['tides.lz4.feather', 'tides.zstd.feather', 'tides.lz4.arrows'])('%s is read', async (name) => {
    const rows = upTo(3000).map((n) => ({
      port: ['Brest', 'Oslo', null][n % 3],
      metres: (n % 8) / 4,
      note: `${n % 7} is the height of the tide at noon`,
    }));
    expect(await (await open(readFileSync(sample(name)))).rows()).toEqual(rows);
    expect(getCompressionCodec(CompressionType.LZ4_FRAME)).toBe(null);
  });

  test('a file that is damaged, cut short or of version 1 is refused as such', async () => {
    const bytes = readFileSync(sample('tides.lz4.feather'));
    await expect(open(bytes.subarray(0, -20))).rejects.toThrow('It is cut short');
    const frame = bytes.lastIndexOf(Buffer.from([0x04, 0x22, 0x4d, 0x18]));
    await expect(open(bytes.fill(0, frame + 11, frame + 20))).rejects.toThrow('its LZ4 data is damaged');
    await expect(open('FEA1....FEA1', { format: 'arrow' })).rejects.toThrow('Feather of version 1');
  });
});

describe.for(['parquet', 'feather'])('times in %s', (extension) => {
  test('each column that loses digits has a warning, and no other', async () => {
    const dataset = await Dataset.open(sample(`times.${extension}`));
    expect(dataset.warnings).toEqual([
      expect.stringMatching(/"nano".*2030-01-01T00:00:00.123456789Z.*cut to milliseconds.*"types"/),
      expect.stringContaining('"micro"'),
      expect.stringContaining('"nested"'),
    ]);
    expect(await columnOf(dataset, 'nano')).toEqual([new Date('2030-01-01T00:00:00.123Z'), new Date(-1), null]);
  });

  test('named strings, they keep every digit, also once stored', async () => {
    const nested = {
      struct: [
        { name: 'at', type: { list: 'string' } },
        { name: 'day', type: 'date' },
      ],
    };
    const [types, store] = [{ nano: 'string', micro: 'string', nested }, await opened(createApp, { store: 'memory:' })];
    const dataset = await Dataset.open(sample(`times.${extension}`), { types, store });
    expect(dataset.warnings).toEqual([]);
    expect((await dataset.rows())[0]).toEqual({
      nano: '2030-01-01T00:00:00.123456789Z',
      micro: '1970-01-01T00:00:00.000000000Z',
      whole: new Date('2030-01-01T00:00:00.123Z'),
      nested: { at: ['1970-01-01T00:00:00.000000001Z'], day: new Date('1970-01-02') },
    });
    expect((await columnOf(dataset, 'nano'))[1]).toBe('1969-12-31T23:59:59.999999999Z');
  });

  test('one beyond the range of a Date is refused, and can be read as text', async () => {
    const path = sample(`far.${extension}`);
    const dataset = await Dataset.open(path, { store: false });
    expect(await columnOf(dataset, 'n')).toEqual([1]);
    for (const name of ['micro', 'milli', 'day'])
      await expect(columnOf(dataset, name)).rejects.toThrow(
        new RegExp(`"${name}", \\+290000-12-30.*range of a Date.*"types"`),
      );
    const asText = await Dataset.open(path, { types: { micro: 'string', milli: 'string', day: 'string' } });
    const time = '+290000-12-30T23:00:00.000000000Z';
    expect(await asText.rows()).toEqual([{ n: 1, micro: time, milli: time, day: '+290000-12-30' }]);
  });
});

test('times that are cut are told of wherever they come from', async () => {
  const [at, types] = ['2030-01-01T00:00:00.000001Z', { at: 'timestamp' }];
  const datasets = [
    await Dataset.from([{ at }], { types }),
    await Dataset.from([{ at: [at] }], { types: { at: { list: 'timestamp' } } }),
    await open(JSON.stringify({ at }), { types }),
    await open(`at\n2030-01-01T00:00:00Z\n${at}`),
    await Dataset.open(await (await Dataset.from([{ at }])).blob(), { types }),
    await Dataset.from(tableFromIPC(readFileSync(sample('plain.arrow')))),
    await Dataset.open(sample('int96.parquet')),
  ];
  for (const { warnings } of datasets) expect(warnings).toEqual([expect.stringContaining('cut to milliseconds')]);
  expect((await open('at\n2030-01-01T00:00:00.123000000Z')).warnings).toEqual([]);
  expect(await (await open(`at\n${at}`, { types: { at: 'string' } })).rows()).toEqual([{ at }]);
});

describe('Parquet of other writers', () => {
  test("a time that overflowed in Spark's INT96 is the one that was written", async () => {
    const written = BigInt.asIntN(64, 9089380393200000000n + 2440588n * 86_400_000_000n);
    const bytes = Buffer.alloc(12);
    bytes.writeBigInt64LE((written % 86_400_000_000n) * 1000n);
    bytes.writeInt32LE(Number(written / 86_400_000_000n), 8);
    const schema = [
      { name: 'root', num_children: 1 },
      { name: 'at', type: 'FIXED_LEN_BYTE_ARRAY', type_length: 12, repetition_type: 'REQUIRED' },
    ];
    const plain = parquetWriteBuffer({ schema, columnData: [{ name: 'at', data: [bytes] }], statistics: false });
    const file = withFooter(plain, ({ schema }, [chunk]) => {
      schema[1].type = chunk.type = 'INT96';
    });
    await expect(columnOf(await open(file), 'at')).rejects.toThrow('beyond the range of a Date');
    expect(await columnOf(await open(file, { types: { at: 'string' } }), 'at')).toEqual([
      '+290000-12-30T23:00:00.000000000Z',
    ]);
  });

  test('chunks whose sizes an old parquet-mr gave too small are read', async () => {
    const columnData = ['a', 'b'].map((name) => ({
      name,
      data: upTo(50).map((n) => `${name}${n % 2}`),
      type: 'STRING',
    }));
    const file = withFooter(parquetWriteBuffer({ columnData }), (metadata, chunks) => {
      metadata.created_by = 'parquet-mr version 1.2.8';
      for (const chunk of chunks) chunk.total_compressed_size -= 13n;
    });
    expect((await (await open(file)).rows())[49]).toEqual({ a: 'a1', b: 'b1' });
  });

  test('a map with no values is the list of its keys, unless it was stored as a struct', async () => {
    const schema = [
      { name: 'root', num_children: 1 },
      { name: 'set', converted_type: 'LIST', repetition_type: 'OPTIONAL', num_children: 1 },
      { name: 'key_value', repetition_type: 'REPEATED', num_children: 1 },
      { name: 'key', type: 'INT32', repetition_type: 'REQUIRED' },
    ];
    const list = parquetWriteBuffer({ schema, columnData: [{ name: 'set', data: [[1, 2], [], null] }] });
    const file = withFooter(list, ({ schema }) => {
      schema[1].converted_type = 'MAP';
    });
    expect(await columnOf(await open(file), 'set')).toEqual([[1, 2], [], null]);

    const struct = (name, type) => ({ struct: [{ name, type }] });
    const stored = { schema: [{ name: 'set', type: struct('key_value', { list: struct('key', 'int32') }) }] };
    const source = {
      name: 'a',
      size: file.byteLength,
      read: async (start, end) => new Uint8Array(file.slice(start, end)),
    };
    const { read } = await import('../../dist/data/formats/parquet/index.js');
    const old = storedDataset(stored, () => [], { table: () => read(source) });
    expect((await old.rows())[0]).toEqual({ set: { key_value: [{ key: 1 }, { key: 2 }] } });
  });
});
