// What a page downloads, minified and gzipped, when esbuild bundles and splits it.
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));

const PAGE = `
  import { task } from 'tidework';
  import { createApp } from 'tidework/browser';
  const greet = task({ name: 'greet' }, (name) => 'Hello, ' + name);
  await createApp();
  (await greet.delay('tide')).state$.subscribe(console.log);
`;

/** Gives `base`, which loads with the page, and what each `import()` adds to it, by its module. */
export async function pageSizes() {
  const { outputFiles, metafile } = await build({
    stdin: { contents: PAGE, resolveDir: root },
    absWorkingDir: root,
    outdir: 'page',
    format: 'esm',
    bundle: true,
    splitting: true,
    minify: true,
    metafile: true,
    write: false,
  });
  const bytes = new Map(
    outputFiles.map(({ path, contents }) => [relative(root, path).replaceAll('\\', '/'), gzipSync(contents).length]),
  );
  const imports = (chunk) => metafile.outputs[chunk].imports.filter(({ kind }) => kind !== 'dynamic-import');
  const loadedWith = (chunk) => [...new Set([chunk, ...imports(chunk).flatMap(({ path }) => loadedWith(path))])];
  const measure = (chunks) => ({
    bytes: chunks.reduce((sum, chunk) => sum + bytes.get(chunk), 0),
    files: chunks.flatMap((chunk) => Object.keys(metafile.outputs[chunk].inputs)),
  });

  const base = loadedWith('page/stdin.js');
  const later = Object.entries(metafile.outputs)
    .filter(([chunk, { entryPoint }]) => entryPoint && !base.includes(chunk))
    .map(([chunk, { entryPoint }]) => [entryPoint, measure(loadedWith(chunk).filter((one) => !base.includes(one)))]);
  return { base: measure(base), ...Object.fromEntries(later) };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [name, { bytes }] of Object.entries(await pageSizes())) console.log(`${bytes / 1000} kB\t${name}`);
}
