// Runs an example that is a project of its own, from the packed package, as a user would have it.
import { execSync } from 'node:child_process';
import { mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pack } from '../test/support/packing.js';

const examples = fileURLToPath(new URL('../examples', import.meta.url));
const copy = mkdtempSync(join(examples, '../node_modules/.packing-'));
renameSync(pack(copy), join(examples, 'tidework.tgz'));
rmSync(copy, { recursive: true });

const options = { cwd: join(examples, process.argv[2]), stdio: 'inherit' };
// Naming the tarball makes npm take it again, though its version is the same.
execSync('npm install --no-audit --no-fund --no-package-lock ../tidework.tgz', options);
execSync('npm run dev', options);
