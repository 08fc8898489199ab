// Usage: npm run bench -- [WORD...]. It runs the comparisons whose names hold every word.
import { execFile } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { comparisons } from './comparisons.js';

const TRIALS = 5;

/** Each trial has a process to itself, so none inherits another's heap, compiled code or copy of SQLite. */
async function trial(call) {
  const script = fileURLToPath(new URL('trial.js', import.meta.url));
  return Number((await promisify(execFile)(process.execPath, ['--no-warnings', script, ...call])).stdout);
}

const format = (number) => number.toLocaleString('en', { maximumSignificantDigits: 3 });
const median = (figures) => figures.toSorted((a, b) => a - b)[figures.length >> 1];
const spread = (figures) =>
  `${format(median(figures))} (${format(Math.min(...figures))} to ${format(Math.max(...figures))})`;

function verdict({ atLeast, atMost }, figure) {
  if (atLeast === undefined && atMost === undefined) return '';
  const met = figure >= (atLeast ?? -Infinity) && figure <= (atMost ?? Infinity);
  if (!met) process.exitCode = 1;
  return `${atLeast ? `at least ${atLeast}` : `at most ${atMost}`}: ${met ? 'met' : 'MISSED'}`;
}

const words = process.argv.slice(2).map((word) => word.toLowerCase());
const chosen = comparisons.filter(({ name }) => words.every((word) => name.toLowerCase().includes(word)));
if (chosen.length === 0) {
  console.error(`No comparison matches. They are:\n${comparisons.map(({ name }) => name).join('\n')}`);
  process.exit(2);
}

console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}`);
console.log(`Median (lowest to highest) of ${TRIALS} trials\n`);
console.log('| Work | Tidework | Beside | Ratio | Target |\n|---|--:|--:|--:|---|');
for (const { name, ours, beside, ...target } of chosen) {
  const [own, theirs] = [[], []];
  // In turn, so that a slow spell of the machine falls on both.
  for (let round = 0; round < TRIALS; round++) {
    own.push(await trial(ours));
    if (beside) theirs.push(await trial(beside.call));
  }
  const figure = beside ? median(own) / median(theirs) : median(own);
  const peer = beside ? `${beside.name}: ${spread(theirs)} | ${format(figure)}×` : ' | ';
  console.log(`| ${name} | ${spread(own)} | ${peer} | ${verdict(target, figure)} |`);
}
