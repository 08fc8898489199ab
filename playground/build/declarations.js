// The module `virtual:declarations`: every declaration file that the editor's language service needs, by its path.
import { readFileSync } from 'node:fs';
import { basename, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { COMPILER_OPTIONS, MODULE_NAMES } from '../src/language/settings.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const ID = 'virtual:declarations';

function collect() {
  const { options } = ts.convertCompilerOptionsFromJson({ ...COMPILER_OPTIONS, baseUrl: root }, root);
  const resolve = (name) => ts.resolveModuleName(name, join(root, 'main.ts'), options, ts.sys).resolvedModule;
  const program = ts.createProgram(
    MODULE_NAMES.map((name) => resolve(name).resolvedFileName),
    options,
  );
  const files = {};
  for (const file of program.getSourceFiles()) {
    const path = relative(root, file.fileName).replaceAll(sep, '/');
    files[`/${program.isSourceFileDefaultLibrary(file) ? basename(path) : path}`] = file.text;
    // A package's manifest says where its declarations are.
    const [folder] = /^node_modules\/(@[^/]+\/)?[^/]+/.exec(path) ?? [];
    if (folder) files[`/${folder}/package.json`] ??= readFileSync(join(root, folder, 'package.json'), 'utf8');
  }
  return files;
}

export function declarations() {
  return {
    name: 'declarations',
    resolveId: (id) => (id === ID ? `\0${ID}` : undefined),
    load: (id) =>
      id === `\0${ID}` ? `export default JSON.parse(${JSON.stringify(JSON.stringify(collect()))});` : undefined,
  };
}
