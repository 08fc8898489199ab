// Usage: npm run bench -- [--latency MS] [--job-length MS] [WORD...]. It runs the rows whose group or name holds every word.
import { execFile } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';

const TRIALS = 3;

function usage(problem) {
  console.error(`${problem}\nUsage: npm run bench -- [--latency 2] [--job-length 20] [WORD...]`);
  process.exit(2);
}

function readArguments() {
  const options = { latency: { type: 'string' }, 'job-length': { type: 'string' } };
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    for (const [name, text] of Object.entries(values)) {
      const least = name === 'latency' ? 0 : 1;
      if (!/^\d+$/.test(text) || text < least)
        throw new Error(`--${name} must be whole milliseconds from ${least} up, not "${text}".`);
      process.env[`BENCH_${name.replace('-', '_').toUpperCase()}`] = text;
    }
    return positionals.map((word) => word.toLowerCase());
  } catch (error) {
    return usage(error.message);
  }
}

const words = readArguments();
// These read the settings as they load.
const { comparisons } = await import('./comparisons.js');
const { JOB_LENGTH, LATENCY } = await import('./settings.js');
const { median } = await import('./workload.js');

/** Each trial has a process to itself, so none inherits another's heap, compiled code or copy of SQLite. */
async function trial(call) {
  const script = fileURLToPath(new URL('trial.js', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ['--no-warnings', script, ...call.map(String)]);
  return JSON.parse(stdout.trimEnd().split('\n').at(-1));
}

/** By call. The rows of a group that have the same call share its trials. */
const measured = new Map();

async function figuresOf({ group, ours, beside, pick, trials = TRIALS }) {
  const sides = [ours, beside?.call].filter(Boolean).map((call) => {
    const key = `${group} ${call}`;
    if (!measured.has(key)) measured.set(key, []);
    return { call, runs: measured.get(key) };
  });
  // In turn, so that a slow spell of the machine falls on both.
  for (let round = 0; round < trials; round++) for (const { call, runs } of sides) runs[round] ??= await trial(call);
  return sides.map(({ runs }) => runs.map((figures) => (typeof figures === 'object' ? figures[pick] : figures)));
}

const format = (number) => number.toLocaleString('en', { maximumSignificantDigits: 3 });
const spread = (figures) =>
  format(median(figures)) +
  (figures.length > 1 ? ` (${format(Math.min(...figures))} to ${format(Math.max(...figures))})` : '');

const chosen = comparisons.filter(({ group, name }) =>
  words.every((word) => `${group} ${name}`.toLowerCase().includes(word)),
);
if (chosen.length === 0) usage(`No row matches. They are:\n${comparisons.map(({ name }) => name).join('\n')}`);

console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}`);
console.log(
  `A link of ${LATENCY} ms and jobs of ${JOB_LENGTH} ms. Median (lowest to highest) of up to ${TRIALS} trials.`,
);
for (const [at, row] of chosen.entries()) {
  if (row.group !== chosen[at - 1]?.group)
    console.log(`\n${row.group}\n| Work | Tidework | Beside | Ratio |\n|---|--:|--:|--:|`);
  const [own, theirs] = await figuresOf(row);
  const peer = theirs ? `${row.beside.name}: ${spread(theirs)} | ${format(median(own) / median(theirs))}×` : ' | ';
  console.log(`| ${row.name} | ${spread(own)} | ${peer} |`);
}
console.log(`\n${Math.round(performance.now() / 60_000)} minutes`);
