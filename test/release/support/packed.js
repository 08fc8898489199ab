// The set-up of the stacks' tests: the package, packed once.
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pack } from '../../support/packing.js';

export default function packOnce({ provide }) {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'tidework-stacks-')));
  mkdirSync(join(home, 'source'));
  provide('home', home);
  provide('tarball', pack(join(home, 'source')));
  return () => rmSync(home, { recursive: true, force: true, maxRetries: 5 });
}
