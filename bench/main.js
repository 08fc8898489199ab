// Usage: npm run bench -- [WORD...]. It runs the comparisons whose group or name holds every word.
import { execFile } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { comparisons } from './comparisons.js';
import { median } from './workload.js';

const TRIALS = 5;

/** Each trial has a process to itself, so none inherits another's heap, compiled code or copy of SQLite. */
async function trial(call) {
  const script = fileURLToPath(new URL('trial.js', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ['--no-warnings', script, ...call]);
  return JSON.parse(stdout.trimEnd().split('\n').at(-1));
}

const measured = new Map();

/** The rows that pick from one trial share its runs, and those of what it stands beside. */
async function figuresOf({ ours, beside, pick }) {
  const runs = (pick && measured.get(ours)) || { own: [], theirs: [] };
  measured.set(ours, runs);
  // In turn, so that a slow spell of the machine falls on both.
  for (let round = 0; round < TRIALS; round++) {
    runs.own[round] ??= await trial(ours);
    if (beside) runs.theirs[round] ??= await trial(beside.call);
  }
  return [pick ? runs.own.map((figures) => figures[pick]) : runs.own, runs.theirs];
}

const format = (number) => number.toLocaleString('en', { maximumSignificantDigits: 3 });
const spread = (figures) =>
  `${format(median(figures))} (${format(Math.min(...figures))} to ${format(Math.max(...figures))})`;

function verdict({ atLeast, atMost }, figure) {
  if (atLeast === undefined && atMost === undefined) return '';
  const met = figure >= (atLeast ?? -Infinity) && figure <= (atMost ?? Infinity);
  if (!met) process.exitCode = 1;
  return `${atLeast ? `at least ${atLeast}` : `at most ${atMost}`}: ${met ? 'met' : 'MISSED'}`;
}

const words = process.argv.slice(2).map((word) => word.toLowerCase());
const chosen = comparisons.filter(({ group, name }) =>
  words.every((word) => `${group} ${name}`.toLowerCase().includes(word)),
);
if (chosen.length === 0) {
  console.error(`No comparison matches. They are:\n${comparisons.map(({ name }) => name).join('\n')}`);
  process.exit(2);
}

console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}`);
console.log(`Median (lowest to highest) of ${TRIALS} trials\n`);
console.log('| Work | Tidework | Beside | Ratio | Target |\n|---|--:|--:|--:|---|');
for (const { name, ours, beside, pick, ...target } of chosen) {
  const [own, theirs] = await figuresOf({ ours, beside, pick });
  const figure = beside ? median(own) / median(theirs) : median(own);
  const peer = beside ? `${beside.name}: ${spread(theirs)} | ${format(figure)}×` : ' | ';
  console.log(`| ${name} | ${spread(own)} | ${peer} | ${verdict(target, figure)} |`);
}
