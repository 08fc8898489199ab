// Each node starts once the values that it uses are there.
import { type Ref, task, workflow } from 'tidework';

const pause = (ms: number) =>
  new Promise((done) => setTimeout(done, ms));

const measure = task({ name: 'measure' }, async (port: string) => {
  await pause(300 * port.length);
  return port.length / 2;
});
const highest = task({ name: 'highest' }, (tides: number[]) =>
  Math.max(...tides),
);
const lowest = task({ name: 'lowest' }, (tides: number[]) =>
  Math.min(...tides),
);
const warn = task({ name: 'warn' }, (metres: number) =>
  pause(900).then(() => `Flood warning: ${metres} m`),
);

export const tides = workflow(
  { name: 'tides' },
  (ports: Ref<string[]>, flow) => {
    const levels = flow.map(measure, ports);
    const high = flow.call(highest, levels);
    const note = flow.when([high, '>', 2], () =>
      flow.call(warn, high),
    );
    return { low: flow.call(lowest, levels), high, note };
  },
);

export async function main() {
  const job = await tides.delay(['Oslo', 'Brest', 'Bergen']);
  console.log(await job.result());
}
