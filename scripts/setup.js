// Brings a checkout up to date: its dependencies, its build, and what its flag asks for besides.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ensurePrograms, installWithApt } from './programs.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Output goes to stderr, which leaves stdout to the program that is being set up. */
async function run(command, folder = '.') {
  const [code] = await once(spawn(command, { shell: true, cwd: join(root, folder), stdio: ['ignore', 2, 2] }), 'exit');
  if (code !== 0) throw new Error(`"${command}" failed in ${join(root, folder)}.`);
}

async function install(folder) {
  if (changedAt(`${folder}/node_modules/.package-lock.json`) >= changedAt(`${folder}/package-lock.json`)) return;
  await run('npm ci --include=dev --no-audit --no-fund', folder);
}

async function build() {
  const sources = ['src', 'scripts/build'].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file)),
  );
  const builtAt = changedAt('dist/index.d.ts');
  if ([...sources, 'tsup.config.ts'].some((file) => changedAt(file) > builtAt)) await run('npm run prepare');
}

const FOR_TESTS = ['chromium', 'postgresql', 'pgbouncer', 'prometheus', 'python3'];

const NEEDS = {
  '--tests': { folders: ['playground'], programs: FOR_TESTS },
  '--release': { folders: ['playground', 'site'], programs: FOR_TESTS },
  '--browsers': { programs: ['firefox-esr', 'webkit2gtk-driver', 'xvfb', 'xauth'] },
  '--bench': { folders: ['bench'], programs: ['chromium', 'postgresql', 'redis-server'] },
  '--playground': { folders: ['playground'] },
  '--site': { folders: ['playground', 'site'] },
  '--postgres': { programs: ['postgresql'] },
};

const { folders = [], programs = [] } = NEEDS[process.argv[2]] ?? {};
const installing = Promise.all(['.', ...folders].map(install));
installWithApt(programs);
await installing;
await build();
ensurePrograms(programs);
