// The set-up of the stacks' tests: the package, packed once.
import { mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pack } from '../../support/packing.js';

export default function packOnce({ provide }) {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'tidework-stacks-')));
  mkdirSync(join(home, 'source'));
  provide('home', home);
  provide('tarball', pack(join(home, 'source')));
  // Removing it takes many seconds, during which Vitest must hear that its last worker has ended.
  return () => rm(home, { recursive: true, force: true, maxRetries: 5 });
}
