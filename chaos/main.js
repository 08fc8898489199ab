// Runs producers and workers, kills them and takes their store away at random, and checks that no acknowledged job came to harm.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Audit } from './audit.js';
import { inBrowser } from './browser.js';
import { throughOutbox } from './outbox.js';
import { onPostgres } from './postgres.js';
import { inProcesses } from './processes.js';
import { onSqlite } from './sqlite.js';

const STORES = {
  file: (run) => inProcesses({ url: `file:${join(run.folder, 'jobs')}` }, run),
  sqlite: onSqlite,
  postgres: onPostgres,
  indexeddb: inBrowser,
  outbox: throughOutbox,
};

function usage(problem) {
  console.error(
    `${problem}\nUsage: npm run chaos -- [--jobs 3000] [--kills 10] [--faults 20] [--seed N] [${Object.keys(STORES).join('|')}...]`,
  );
  process.exit(2);
}

function readArguments() {
  const defaults = { jobs: 3000, kills: 10, faults: 20, seed: Date.now() % 1e6 };
  const options = Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }]));
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    for (const [name, text] of Object.entries(values)) {
      if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${name} must be a whole number from 1 up, not "${text}".`);
      defaults[name] = Number(text);
    }
    const unknown = positionals.find((name) => !Object.hasOwn(STORES, name));
    if (unknown) throw new Error(`There is no store "${unknown}".`);
    return { ...defaults, stores: positionals.length > 0 ? positionals : Object.keys(STORES) };
  } catch (error) {
    return usage(error.message);
  }
}

/** Park and Miller's generator. The seed fixes the choices, though not how the system times them. */
function seeded(seed) {
  let state = (seed % 2147483646) + 1;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

const { seed, stores, ...sizes } = readArguments();
console.log(`Seed ${seed}`);
for (const name of stores) {
  const folder = mkdtempSync(join(tmpdir(), 'tidework-chaos-'));
  const [audit, startedAt] = [new Audit(), performance.now()];
  const faults = await STORES[name]({ folder, ...sizes, audit, random: seeded(seed) });
  const seconds = Math.round((performance.now() - startedAt) / 1000);
  console.log(`${name}: ${faults}, ${audit.summary()}, ${seconds} s`);
  for (const problem of audit.samples()) console.error(`  ${problem}`);
  if (audit.problems.length === 0) {
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  } else {
    console.error(`  The run's files are kept in ${folder}`);
    process.exitCode = 1;
  }
}
