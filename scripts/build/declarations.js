// The declarations are written once, as CommonJS, which both kinds of module can import. So a type is the same type in
// a program that mixes the two. This runs after tsup, and points the ES modules' declarations at them.
import { readFileSync } from 'node:fs';
import { writeInDist } from './dist-files.js';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));

for (const { types } of Object.values(exports)) {
  const name = /([\w-]+)\.d\.ts$/.exec(types?.require)?.[1];
  if (name) writeInDist(`${name}.d.ts`, `export * from './cjs/${name}.js';\n`);
}

// flechette declares its types for ES modules only.
const data = readFileSync('dist/cjs/data.d.ts', 'utf8').replace(
  /^import (.*) from '@uwdata\/flechette'/m,
  "import type $1 from '@uwdata/flechette' with { 'resolution-mode': 'import' }",
);
writeInDist('cjs/data.d.ts', data);
