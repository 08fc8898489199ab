// Usage: node test/support/install.js FOLDER. It packs the package and installs it there.
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pack, shell } from './packing.js';

/** What a user would install beside it. */
const BESIDE = ['zod', 'pg', 'prom-client', '@opentelemetry'];

const home = process.argv[2];
mkdirSync(join(home, 'source'));
writeFileSync(join(home, 'package.json'), '{ "private": true }');
shell(`npm install --no-audit --no-fund --prefer-offline "${pack(join(home, 'source'))}"`, home);
for (const name of BESIDE) {
  const link = join(home, 'node_modules', name);
  rmSync(link, { recursive: true, force: true });
  symlinkSync(fileURLToPath(new URL(`../../node_modules/${name}`, import.meta.url)), link, 'junction');
}
