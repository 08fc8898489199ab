// Brings a checkout up to date: its dependencies, its build, and what its flag asks for besides.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ensurePrograms } from './programs.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Output goes to stderr, which leaves stdout to the program that is being set up. */
function run(command, folder = '.') {
  execSync(command, { cwd: join(root, folder), stdio: ['ignore', 2, 2] });
}

function install(folder) {
  if (changedAt(`${folder}/node_modules/.package-lock.json`) >= changedAt(`${folder}/package-lock.json`)) return;
  run('npm ci --include=dev --no-audit --no-fund', folder);
}

function build() {
  const sources = readdirSync(join(root, 'src'), { recursive: true }).map((file) => join('src', file));
  const builtAt = changedAt('dist/index.d.ts');
  if ([...sources, 'tsup.config.ts'].some((file) => changedAt(file) > builtAt)) run('npm run prepare');
}

const NEEDS = {
  '--tests': { folders: ['playground'], programs: ['chromium', 'postgresql', 'pgbouncer', 'prometheus', 'python3'] },
  '--browsers': { programs: ['firefox-esr', 'webkit2gtk-driver', 'xvfb', 'xauth'] },
  '--bench': { folders: ['bench'], programs: ['chromium', 'postgresql', 'redis-server'] },
  '--playground': { folders: ['playground'] },
  '--postgres': { programs: ['postgresql'] },
};

const { folders = [], programs = [] } = NEEDS[process.argv[2]] ?? {};
install('.');
build();
ensurePrograms(programs);
for (const folder of folders) install(folder);
