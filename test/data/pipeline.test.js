import { join } from 'node:path';
import { Dataset } from 'tidework/data';
import { expect, test } from 'vitest';
import { newFolder, root, writeFiles } from '../support/folders.js';
import { start } from '../support/processes.js';

test('the example takes a CSV to a Parquet artifact, a second run is all cache hits, and the command shows it', async () => {
  const cwd = writeFiles(newFolder(), {
    'a.csv': 'code,n\n007,1\n007,1\n8,2\n',
    'b.csv': '\ufeffcode;n\r\n007;1\r\n007;1\r\n8;2\r\n',
    'tidework.config.toml': 'store = "sqlite:.tidework/pipeline.db"\nblobs = "file:.tidework/blobs"',
  });
  const node = (script, ...words) => start(process.execPath, [join(root, script), ...words], { cwd }).ended;
  const example = (file) =>
    node('node_modules/jiti/lib/jiti-cli.mjs', join(root, 'examples/data-pipeline/main.ts'), file, 'out.parquet');
  expect((await example('a.csv')).stdout).toMatch(/1\.5.*0 of 3 steps.*Version 1/s);
  expect((await example('b.csv')).stdout).toMatch(/1\.5.*3 of 3 steps.*Version 1/s);
  const rows = [
    { code: '007', n: 1 },
    { code: '8', n: 2 },
  ];
  expect(await (await Dataset.open(join(cwd, 'out.parquet'))).rows()).toEqual(rows);

  const command = (line) => node('dist/cli/main.js', 'artifacts', ...line.split(' '));
  expect((await command('list')).stdout).toMatch(/cleaned +1 +dataset .* publish \S+/);
  await Promise.all([command('get cleaned --out out.jsonl'), command('put raw a.csv v1')]);
  expect(await (await Dataset.open(join(cwd, 'out.jsonl'))).rows()).toEqual(rows);
  expect(await command('put raw b.csv v1')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('never changes'),
  });
  expect((await command('delete raw --all')).stdout).toBe('Deleted 1 version.\n');
  expect((await command('collect --older-than 0s')).stdout).toBe('Freed 2 chunks.\n');
});
