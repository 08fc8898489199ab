import { randomBytes } from 'node:crypto';
import { Dataset, s3Protocol } from 'tidework/data';
import { expect, onTestFinished, test, vi } from 'vitest';
import { KEYS, startS3 } from '../support/s3.js';
import { upTo } from '../support/waiting.js';

const ROWS = [
  { name: 'Ada', born: 1815 },
  { name: 'Grace', born: 1906 },
];

function setVariables(endpoint, keys = KEYS) {
  vi.stubEnv('AWS_ENDPOINT_URL_S3', endpoint);
  vi.stubEnv('AWS_ACCESS_KEY_ID', keys.accessKeyId);
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', keys.secretAccessKey);
  onTestFinished(() => void vi.unstubAllEnvs());
}

const rowsAt = async (url) => (await Dataset.open(url, { store: false })).rows();

test.for(['people.parquet', 'a/b/people.csv', 'odd key+é #1 100%.jsonl'])(
  "a dataset is written to and read from the key %s, by AWS's variables",
  async (key) => {
    setVariables(await startS3());
    await (await Dataset.from(ROWS)).write(`s3://data/${key}`);
    expect(await rowsAt(`s3://data/${key}`)).toEqual(ROWS);
  },
);

test('a large object goes in parts, and one whose source fails leaves nothing', async () => {
  const [endpoint, methods] = [await startS3(), []];
  const noting = (request) => methods.push(request.method) && fetch(request);
  const s3 = s3Protocol({ endpoint, ...KEYS, fetch: noting });
  const pieces = upTo(6).map(() => randomBytes(3 * 2 ** 20));
  async function* source(error) {
    yield* pieces;
    if (error) throw error;
  }
  await s3.write('s3://data/large', source());
  expect(methods.splice(0)).toEqual(['POST', 'PUT', 'PUT', 'PUT', 'POST']);
  const { size, read } = await s3.open('s3://data/large');
  expect(Buffer.concat(pieces).equals(await read(0, size))).toBe(true);

  await expect(s3.write('s3://data/broken', source(new Error('no more')))).rejects.toThrow('no more');
  expect(methods.at(-1)).toBe('DELETE');
  await expect(s3.open('s3://data/broken')).rejects.toThrow('no such object');

  await s3.write('s3://data/large', [randomBytes(size)].values());
  await expect(read(0, 10)).rejects.toThrow('changed while it was being read');
});

test('a bad URL, a missing bucket and missing keys each get their own error', async () => {
  const [endpoint, dataset] = [await startS3(), await Dataset.from(ROWS)];
  setVariables(endpoint);
  await expect(rowsAt('s3://data')).rejects.toThrow('s3://BUCKET/KEY');
  await expect(rowsAt('s3://data/a/../b.csv')).rejects.toThrow('no "." or ".."');
  await expect(rowsAt('s3://key:secret@data/a.csv')).rejects.toThrow(/^(?!.*secret).*cannot hold keys/);
  await expect(dataset.write('s3://elsewhere/a.csv')).rejects.toThrow('NoSuchBucket');
  setVariables(endpoint, {});
  await expect(rowsAt('s3://data/a.csv')).rejects.toThrow('Set AWS_ACCESS_KEY_ID');
});
