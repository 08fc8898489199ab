// Finds, or installs, the programs that the tests, the examples and the benchmark drive.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CHROMIUM_NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome.exe'];

function onPath(names) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

export function findChromium() {
  const { CHROME_BIN } = process.env;
  if (CHROME_BIN) {
    return (
      [CHROME_BIN].find(existsSync) ??
      onPath([CHROME_BIN]) ??
      fail(`CHROME_BIN is ${CHROME_BIN}, which does not exist.`)
    );
  }
  return onPath(CHROMIUM_NAMES) ?? downloadedChromium();
}

function downloadedChromium() {
  try {
    return [createRequire(import.meta.url)('playwright').chromium.executablePath()].find(existsSync);
  } catch {
    // Playwright is not installed yet.
    return undefined;
  }
}

export const findFirefox = () => onPath(['firefox-esr', 'firefox']);

/** The small browser that comes with WebKitGTK. */
export function findWebKit() {
  const folders = ['x86_64-linux-gnu', 'aarch64-linux-gnu'].flatMap((system) =>
    ['webkit2gtk-4.1', 'webkit2gtk-4.0'].map((name) => `/usr/lib/${system}/${name}`),
  );
  return folders.map((folder) => join(folder, 'MiniBrowser')).find(existsSync);
}

/** The folder of the server's programs. Debian keeps one for each version, off the PATH. */
export function findPostgres() {
  const initdb = onPath(['initdb']);
  if (initdb) return dirname(realpathSync(initdb));
  const root = '/usr/lib/postgresql';
  const newestFirst = existsSync(root) ? readdirSync(root).sort((a, b) => b - a) : [];
  return newestFirst.map((version) => join(root, version, 'bin')).find((bin) => existsSync(join(bin, 'initdb')));
}

export const findPgBouncer = () => onPath(['pgbouncer']);

export const findRedis = () => onPath(['redis-server']);

const UNPACKED = fileURLToPath(new URL('../node_modules/.cache/prometheus', import.meta.url));

export const findPromtool = () => onPath(['promtool']) ?? [join(UNPACKED, 'usr/bin/promtool')].find(existsSync);

function succeeds(command, cwd) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  return spawnSync(command, { shell: true, env, cwd, stdio: ['ignore', 2, 2] }).status === 0;
}

/** Installing the package would also start its server. */
function unpackPromtool() {
  if (!onPath(['apt-get'])) return;
  mkdirSync(UNPACKED, { recursive: true });
  succeeds('apt-get download -qq prometheus && dpkg -x prometheus*.deb .', UNPACKED);
}

function fail(message) {
  console.error(message);
  process.exit(1);
}

/** By the name of their Debian packages. */
const PROGRAMS = {
  chromium: {
    find: findChromium,
    otherwise: () => succeeds('npx playwright install --no-shell chromium'),
    advice: 'Or set CHROME_BIN to a Chrome or Chromium.',
  },
  postgresql: { find: findPostgres, advice: 'It must be version 15 or newer, with its initdb on the PATH.' },
  pgbouncer: { find: findPgBouncer },
  prometheus: { find: findPromtool, unpacked: true, otherwise: unpackPromtool },
  python3: { find: () => onPath(['python3']) },
  'redis-server': { find: findRedis },
  'firefox-esr': { find: findFirefox },
  'webkit2gtk-driver': { find: findWebKit },
  xvfb: { find: () => onPath(['xvfb-run']) },
  xauth: { find: () => onPath(['xauth']) },
};

const missing = (names) => names.filter((name) => !PROGRAMS[name].find());

/** It does nothing but as root on Debian. */
export function installWithApt(names) {
  if (!onPath(['apt-get']) || process.getuid() !== 0 || missing(names).length === 0) return;
  const packages = missing(names).filter((name) => !PROGRAMS[name].unpacked);
  succeeds(`apt-get update -qq && apt-get install -y -qq --no-install-recommends ${packages.join(' ')}`);
}

/** Tries the other ways to get those that are missing, which need node_modules, and then says what is left to do. */
export function ensurePrograms(names) {
  for (const name of missing(names)) PROGRAMS[name].otherwise?.();
  const lines = missing(names).map((name) =>
    `${name} is missing. Install it (sudo apt-get install ${name}, or with brew). ${PROGRAMS[name].advice ?? ''}`.trim(),
  );
  if (lines.length > 0) fail(lines.join('\n'));
}
