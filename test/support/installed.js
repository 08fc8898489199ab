// The set-up of the command's tests: the packed package, installed outside the checkout while other tests run.
import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

/** It appears when the install ends, and holds its error if there was one. */
const outcomeIn = (home) => join(home, 'outcome');

export default function install({ provide }) {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'tidework-installed-')));
  const record = (text) => {
    writeFileSync(`${outcomeIn(home)}.new`, text);
    renameSync(`${outcomeIn(home)}.new`, outcomeIn(home));
  };
  const script = fileURLToPath(new URL('install.js', import.meta.url));
  const ended = promisify(execFile)(process.execPath, [script, home]).then(
    () => record(''),
    (error) => record(error.message),
  );
  provide('installed', home);
  return () => ended.then(() => rmSync(home, { recursive: true, force: true }));
}

export async function untilInstalled(home) {
  while (!existsSync(outcomeIn(home))) await sleep(50);
  const error = readFileSync(outcomeIn(home), 'utf8');
  if (error) throw new Error(error);
}
