import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './folders.js';

const filesIn = (folder, ending) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((file) => file.endsWith(ending))
    .map((file) => join(folder, file));

const read = (file) => readFileSync(join(root, file), 'utf8');

function inMarkdown(page) {
  return Array.from(read(page).matchAll(/^```ts\n(?!\/\/ examples\/)(.*?)^```/gms), ([, code]) => code);
}

export const markdownFiles = () => ['README.md', 'CONTRIBUTING.md', ...filesIn('docs', '.md')];

/** An example says what it prints in comments that start with an arrow. */
export const promisedBy = (code) => Array.from(code.matchAll(/\/\/ → (.*)/g), ([, line]) => `${line}\n`).join('');

/** By name, the files that a page tells its reader to write. Each starts with its name, in a comment. */
export function filesOf(page) {
  const blocks = read(page).matchAll(/^```\w+\n((?:\/\/|<!--) ([\w.-]+\.\w+)(?: -->)?\n.*?)^```/gms);
  return Object.fromEntries(Array.from(blocks, ([, text, name]) => [name, text]));
}

/** The lines of a page's shell blocks. */
export const commandsOf = (page) =>
  Array.from(read(page).matchAll(/^```sh\n(.*?)\n```/gms), ([, lines]) => lines.split('\n')).flat();

/** The README's example that starts with `// name`. */
export const readmeFile = (name) => inMarkdown('README.md').find((code) => code.startsWith(`// ${name}`));

/** The blocks of the docs that start with the path of a file in `examples`, and are to be that file. */
export function quotedExamples() {
  return filesIn('docs', '.md').flatMap((page) =>
    Array.from(read(page).matchAll(/^```\w+\n\/\/ (examples\/\S+)\n(.*?)^```/gms), ([, file, code]) => ({
      file,
      code,
    })),
  );
}

function inComments(file) {
  return Array.from(read(file).matchAll(/@example\n(.*?)\*\//gs), ([, code]) => code.replace(/^ *\* ?/gm, ''));
}

/**
 * Writes every example of the docs and doc comments to a file inside the package, where `tidework` resolves.
 * A page's examples share a folder, and one that starts with `// name.ts` gets that name, for the others to import.
 */
export function writeSnippets(name) {
  const base = join(root, '.tidework', name);
  rmSync(base, { recursive: true, force: true });
  const sources = [
    ...['README.md', ...filesIn('docs', '.md')].map((page) => [page.replace(/\.md$/, ''), inMarkdown(page)]),
    ['comments', ['// tasks.ts\nexport {};', ...filesIn('src', '.ts').flatMap(inComments)]],
  ];
  return sources.flatMap(([page, snippets]) =>
    snippets.map((code, index) => {
      const path = join(base, page, /^\/\/ ([\w-]+\.m?ts)\b/.exec(code)?.[1] ?? `example-${index + 1}.ts`);
      mkdirSync(join(base, page), { recursive: true });
      writeFileSync(path, code);
      return { page, path, code };
    }),
  );
}
