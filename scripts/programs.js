// Finds, or installs, the programs that the tests drive.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';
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
  const downloaded = () => createRequire(import.meta.url)('playwright').chromium.executablePath();
  return onPath(CHROMIUM_NAMES) ?? [downloaded()].find(existsSync);
}

export const findFirefox = () => onPath(['firefox-esr', 'firefox']);

/** The small browser that comes with WebKitGTK. */
export function findWebKit() {
  const folders = ['x86_64-linux-gnu', 'aarch64-linux-gnu'].flatMap((system) =>
    ['webkit2gtk-4.1', 'webkit2gtk-4.0'].map((name) => `/usr/lib/${system}/${name}`),
  );
  return folders.map((folder) => join(folder, 'MiniBrowser')).find(existsSync);
}

export const findPgBouncer = () => onPath(['pgbouncer']);

const UNPACKED = fileURLToPath(new URL('../node_modules/.cache/prometheus', import.meta.url));

export const findPromtool = () => onPath(['promtool']) ?? [join(UNPACKED, 'usr/bin/promtool')].find(existsSync);

function succeeds(command, cwd) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  return spawnSync(command, { shell: true, env, cwd, stdio: ['ignore', 2, 2] }).status === 0;
}

function installWithApt(name) {
  if (!onPath(['apt-get']) || process.getuid() !== 0) return;
  if (succeeds('apt-get update -qq')) succeeds(`apt-get install -y -qq --no-install-recommends ${name}`);
}

/** Installing the package would also start its server. */
function unpackPromtool() {
  if (!onPath(['apt-get'])) return;
  mkdirSync(UNPACKED, { recursive: true });
  const unpack = 'apt-get download -qq prometheus && dpkg -x prometheus*.deb .';
  if (!succeeds(unpack, UNPACKED) && process.getuid() === 0) succeeds(`apt-get update -qq && ${unpack}`, UNPACKED);
}

function fail(message) {
  console.error(message);
  process.exit(1);
}

export function ensurePrograms() {
  if (!findChromium()) installWithApt('chromium');
  if (!findChromium()) succeeds('npx playwright install --no-shell chromium');
  if (!findChromium()) {
    fail(
      'The tests need Chromium. Install it (sudo apt-get install chromium), or set CHROME_BIN to a Chrome or Chromium.',
    );
  }
  if (!findPgBouncer()) installWithApt('pgbouncer');
  if (!findPgBouncer()) fail('The tests need PgBouncer. Install it (sudo apt-get install pgbouncer, or brew install).');
  if (!findPromtool()) unpackPromtool();
  if (!findPromtool())
    fail('The tests need promtool. Install Prometheus (brew install prometheus), or put it on PATH.');
  if (!onPath(['python3'])) installWithApt('python3');
  if (!onPath(['python3'])) fail('The tests need python3. Install it (sudo apt-get install python3).');
}

export function ensureOtherBrowsers() {
  const found = () => findFirefox() && findWebKit() && onPath(['xvfb-run']);
  const packages = 'firefox-esr webkit2gtk-driver xvfb xauth';
  if (!found()) installWithApt(packages);
  if (!found()) fail(`These tests need Firefox and WebKitGTK. Install them (sudo apt-get install ${packages}).`);
}
