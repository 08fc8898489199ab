// The set-up of the command's tests: the packed package, installed outside the checkout.
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pack, shell } from './packing.js';

/** What a user would install beside it. */
const BESIDE = ['zod', 'pg', 'prom-client', '@opentelemetry'];

export default function install({ provide }) {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'tidework-installed-')));
  mkdirSync(join(home, 'source'));
  writeFileSync(join(home, 'package.json'), '{ "private": true }');
  shell(`npm install --no-audit --no-fund --prefer-offline "${pack(join(home, 'source'))}"`, home);
  for (const name of BESIDE) {
    const link = join(home, 'node_modules', name);
    rmSync(link, { recursive: true, force: true });
    symlinkSync(fileURLToPath(new URL(`../../node_modules/${name}`, import.meta.url)), link, 'junction');
  }
  provide('installed', home);
  return () => rmSync(home, { recursive: true, force: true });
}
