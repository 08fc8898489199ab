import { batchTask, eager, task } from 'tidework';

/** Tells the test's server, which counts the lines and answers with this one's number. */
export const note = async (line) => Number(await (await fetch('/note', { method: 'POST', body: line })).text());

const where = () => globalThis.constructor.name;

export const echo = task({ name: 'echo' }, (input) => input);

export const whereAmI = task({ name: 'whereAmI' }, where);

export const noted = task({ name: 'noted' }, (_, { id }) => note(id));

export const upload = task({ name: 'upload', online: true }, async () => note(`uploaded from ${where()}`));

export const loseNetwork = task({ name: 'loseNetwork', online: true }, async () => {
  if ((await note('run')) > 1) return 'sent';
  await new Promise((resolve) => addEventListener('offline', resolve));
  return note('never');
});

/** Hangs until its `runs`th run, and then gives the attempt. */
export const hang = task({ name: 'hang' }, async (runs, { attempt }) =>
  (await note('run')) < runs ? new Promise(() => {}) : attempt,
);

export const spin = task({ name: 'spin' }, () => {
  for (;;);
});

/** Blocks its thread until `count` runs have started, so it ends only if they run in parallel. */
export const meet = task({ name: 'meet' }, (count) => {
  const request = new XMLHttpRequest();
  request.open('POST', `/note?until=${count}`, false);
  request.send('here');
});

export const closeSelf = task({ name: 'closeSelf' }, () => new Promise(() => self.close()));

/** Counts to 10, and the first time hangs at step 5. */
export const countToTen = task({ name: 'countToTen' }, async (_, { checkpoint }) => {
  for (let step = checkpoint.read() ?? 0; step < 10; step++) {
    if ((await note(step)) === 6) await new Promise(() => {});
    await checkpoint.write(step + 1);
  }
});

export const cached = task({ name: 'cached', cache: true }, () => note('computed'));

/** Each step hangs the first time that it runs. */
export const saga = eager({ name: 'saga' }, async (_, ctx) => {
  const results = [];
  for (const name of 'abc') {
    results.push(await ctx.step(name, async () => ((await note(name)) % 2 ? new Promise(() => {}) : name)));
    results.push(await ctx.call(echo, name.toUpperCase()));
  }
  return results.join('');
});

/** Emits the numbers below 6, and the first time hangs after 3, with 2 at its checkpoint. */
export const emitToSix = task({ name: 'emitToSix', onSuccess: echo }, async (_, { checkpoint, emit }) => {
  const run = await note('run');
  for (let n = checkpoint.read() ?? 0; n < 6; n++) {
    await emit(`${n}/${run}`);
    if (n === 1) await checkpoint.write(2);
    if (n === 3 && run === 1) await new Promise(() => {});
  }
});

export const sizes = batchTask({ name: 'sizes', size: 2, wait: '1h', fair: { by: '$subject' } }, (inputs) =>
  inputs.map(() => inputs.join('+')),
);
