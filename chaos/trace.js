// What handlers and producers really did, in files beside the store, so that a check need not take the store's word.
import { openSync, readdirSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';

/** Makes this thread write down what the workload reports. Each line is written before the work goes on. */
export function traceInto(folder) {
  const file = openSync(join(folder, `trace-${process.pid}`), 'a');
  globalThis.trace = (kind, name) => writeSync(file, `${kind}\t${name}\t${Date.now()}\n`);
}

export function* readTrace(folder) {
  for (const file of readdirSync(folder).filter((name) => name.startsWith('trace-'))) {
    for (const line of readFileSync(join(folder, file), 'utf8').split('\n').slice(0, -1)) {
      const [kind, name, time] = line.split('\t');
      yield { kind, name, time: Number(time), pid: Number(file.slice('trace-'.length)) };
    }
  }
}

/**
 * Finds the attempts and steps that began twice. That is allowed only if the first process was killed, or was kept
 * from its store for long enough that its lease may have lapsed. `outages` has each such `{ pid, from, to }`.
 */
export function findRepeats(events, outages, lease) {
  const runs = new Map();
  for (const event of events) {
    if (event.kind === 'ran') runs.get(event.name)?.push(event) ?? runs.set(event.name, [event]);
  }
  const repeats = { excused: 0, unexcused: [] };
  for (const [name, all] of runs) {
    all.sort((a, b) => a.time - b.time);
    for (const [at, again] of all.slice(1).entries()) {
      const first = all[at];
      // A process that wakes from a pause may start a job that has been run elsewhere meanwhile.
      const explains = ({ pid, from, to }) =>
        again.time >= from && [first, again].some((run) => run.pid === pid && run.time <= to + lease);
      if (outages.some(explains)) repeats.excused++;
      else repeats.unexcused.push(`${name}, by ${first.pid} at ${first.time} and by ${again.pid} at ${again.time}`);
    }
  }
  return repeats;
}

/** Checks the calls that had no id: one that resolved has one job, and one that was refused for certain has none. */
export function findMiscounted(events, jobs) {
  const stored = new Map();
  for (const { result } of jobs.filter(({ tags }) => tags.includes('nameless')))
    stored.set(result?.n, (stored.get(result?.n) ?? 0) + 1);
  const expected = { resolved: 1, refused: 0 };
  const miscounted = [...stored].filter(([, count]) => count > 1).map(([name]) => `${name} has several jobs`);
  for (const { kind, name } of events) {
    if (kind in expected && (stored.get(name) ?? 0) !== expected[kind]) miscounted.push(`${name} was wrongly ${kind}`);
  }
  return miscounted;
}

/** A job keeps its result if the store stays away for too long to cache that. Its worker warns, and a twin computes again. */
export function findUncached(events) {
  const ids = new Set();
  for (const { kind, name } of events) {
    const [, id] = (kind === 'warned' && /^Job (\S+): its result was not cached/.exec(name)) || [];
    if (id) ids.add(id);
  }
  return ids;
}
