// What must hold among the jobs of a finished run, which are given oldest first. Each gives true if it is broken.
import { RATE, SCHEDULE } from './workload.js';

const attemptsOf = (jobs) => jobs.flatMap(({ attempts }) => attempts).sort((a, b) => a.startedAt - b.startedAt);
const pairs = (list) => list.slice(1).map((later, index) => [list[index], later]);

function groupBy(jobs, keyOf) {
  const groups = new Map();
  for (const job of jobs) groups.get(keyOf(job))?.push(job) ?? groups.set(keyOf(job), [job]);
  groups.delete(undefined);
  return [...groups.values()];
}

function mostAtOnce(jobs) {
  let [running, most] = [[], 0];
  for (const { startedAt, endedAt } of attemptsOf(jobs)) {
    running = [...running.filter((end) => end > startedAt), endedAt];
    most = Math.max(most, running.length);
  }
  return most;
}

const ofTask = (jobs, name) => jobs.filter(({ task }) => task === name);
const tagged = (jobs, tag) => jobs.filter(({ tags }) => tags.includes(tag));

export const INVARIANTS = {
  concurrency: (jobs) => mostAtOnce(ofTask(jobs, 'limited')) > 3,
  rateLimit: (jobs) =>
    attemptsOf(ofTask(jobs, 'rated')).some(
      ({ startedAt }, at, all) => startedAt - all[at - RATE.limit]?.startedAt < RATE.per,
    ),
  group: (jobs) =>
    groupBy(jobs, ({ tags }) => tags.find((tag) => tag.startsWith('group')))
      .flatMap(pairs)
      .some(
        ([earlier, later]) =>
          later.attempts[0]?.startedAt < earlier.finishedAt && later.finishedAt > earlier.attempts[0]?.startedAt,
      ),
  unique: (jobs) =>
    pairs(tagged(jobs, 'unique').sort((a, b) => a.finishedAt - b.finishedAt)).some(
      ([earlier, later]) => later.attempts[0]?.startedAt < earlier.finishedAt,
    ),
  debounce: (jobs) => mostAtOnce(tagged(jobs, 'debounce')) > 1,
  checkpoint: (jobs) => ofTask(jobs, 'stepwise').some(({ result }) => result?.steps !== '0,1,2'),
  cache: (jobs, uncached) =>
    groupBy(
      ofTask(jobs, 'cached').filter(({ id }) => !uncached?.has(id)),
      ({ result }) => result?.n,
    ).some((twins) => twins.some(({ result }) => result.run !== twins[0].result.run)),
  workflow: (jobs) =>
    groupBy(jobs, ({ root }) => root)
      .filter((tree) => tree.some(({ task }) => task === 'saga'))
      .some((tree) => {
        const { result } = tree.find(({ task }) => task === 'saga');
        return tree.length !== 6 || JSON.stringify(result?.seen) !== JSON.stringify(result?.echoed);
      }),
  schedule(jobs) {
    const slots = jobs
      .flatMap(({ id }) => (id.includes('@') ? Date.parse(id.split('@')[1]) : []))
      .sort((a, b) => a - b);
    return slots.length === 0 || pairs(slots).some(([earlier, later]) => later - earlier !== SCHEDULE.interval);
  },
};
