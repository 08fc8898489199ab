import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { newFolder, root } from '../support/folders.js';
import { connect, newSchema } from '../support/postgres.js';
import { start } from '../support/processes.js';
import { markdownFiles, promisedBy, quotedExamples, writeSnippets } from '../support/snippets.js';

const runnable = writeSnippets('run').filter(({ code }) => promisedBy(code));

/** With one schema for the example's own tables, and one for Tidework's. */
async function newDatabaseUrl() {
  const [schema, url] = [newSchema(), new URL(inject('postgres'))];
  await (await connect()).query(`CREATE SCHEMA ${schema}`);
  url.searchParams.set('schema', newSchema());
  url.searchParams.set('options', `-c search_path=${schema}`);
  return url.href;
}

test.for(runnable)('an example in $page prints what it says (%#)', async ({ path, code }) => {
  const env = {
    ...process.env,
    FORCE_COLOR: '0',
    DATABASE_URL: code.includes('DATABASE_URL') ? await newDatabaseUrl() : undefined,
  };
  const ended = await start(process.execPath, [join(root, 'dist/cli/main.js'), 'exec', path], { cwd: newFolder(), env })
    .ended;
  expect(ended, ended.stderr).toMatchObject({ code: 0, stdout: promisedBy(code) });
});

test('the code in the guides is that of the examples', () => {
  const quoted = quotedExamples();
  expect(quoted.length).toBeGreaterThan(5);
  for (const { file, code } of quoted) expect(code, file).toBe(readFileSync(join(root, file), 'utf8'));
});

const prose = (file) => readFileSync(join(root, file), 'utf8').replace(/^```.*?^```/gms, '');
const linksIn = (file) => Array.from(prose(file).matchAll(/\]\((?!https?:)([^)]+)\)/g), ([, link]) => link);
const anchorsIn = (file) =>
  Array.from(prose(file).matchAll(/^#+ (.*)/gm), ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file, and to a heading of it', () => {
  const broken = markdownFiles().flatMap((file) =>
    linksIn(file).flatMap((link) => {
      const [path, anchor] = link.split('#');
      const target = path ? join(dirname(file), path) : file;
      return existsSync(join(root, target)) && (!anchor || anchorsIn(target).includes(anchor))
        ? []
        : `${file}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('the contents list every page once, and every recipe is run', () => {
  const pages = markdownFiles().filter((file) => /^docs.+[\\/]/.test(file));
  expect(
    linksIn('docs/README.md')
      .map((link) => join('docs', link))
      .sort(),
  ).toEqual(pages.sort());
  const recipes = readdirSync(join(root, 'docs/recipes')).map((file) => join('docs/recipes', file.replace('.md', '')));
  expect(runnable.map(({ page }) => page)).toEqual(expect.arrayContaining(recipes));
});
