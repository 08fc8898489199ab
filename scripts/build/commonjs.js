// Writes dist/cjs: the same modules as CommonJS, for loaders that cannot require an ES module, such as Jest's.
import { readFileSync } from 'node:fs';
import { transform } from 'esbuild';
import { builtModules, writeInDist } from './dist-files.js';

/** The command, its page and its threads always run as ES modules. */
const ONLY_AS_MODULE = /^(cli\/|ui\/serve-page\/|adapters\/node\/thread-main|vendor\/log-update)/;

/** A binding cannot catch its own static import, so its CommonJS form, which Node is given, looks first. */
const FRAMEWORK_OF = { 'ui/bindings/react.js': 'react', 'ui/bindings/vue.js': 'vue' };

export async function writeCommonJs() {
  writeInDist('cjs/package.json', '{ "type": "commonjs" }\n');
  const files = builtModules().filter((file) => !ONLY_AS_MODULE.test(file));
  await Promise.all(files.map(async (file) => writeInDist(`cjs/${file}`, await asCommonJs(file))));
}

async function asCommonJs(file) {
  const source = readFileSync(`dist/${file}`, 'utf8')
    .replaceAll('import.meta.url', '__filename')
    // The import of a user's file stays one, since that file may be an ES module.
    .replace(/\bimport\((?!")/g, '__import(');
  const { code } = await transform(source, {
    format: 'cjs',
    platform: 'node',
    banner: '"use strict";',
    supported: { 'dynamic-import': false },
  });
  const framework = FRAMEWORK_OF[file];
  const guarded = `require("../../core/base/missing-package.js").requirePackage("${framework}", () => $&)`;
  return (framework ? code.replace(`require("${framework}")`, guarded) : code).replaceAll('__import(', 'import(');
}
