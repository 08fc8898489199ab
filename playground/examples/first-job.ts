// A task is a name and a function. Each call of delay() is
// stored in IndexedDB, and then run in a Web Worker.
import { task } from 'tidework';
import { z } from 'zod';

const Guest = z.object({
  name: z.string().min(1).describe('Whom to greet'),
  word: z.enum(['Hello', 'Hei', 'Hola']).default('Hello'),
});

export const greet = task(
  { name: 'greet', input: Guest },
  async (guest) => {
    await new Promise((done) => setTimeout(done, 2000));
    return `${guest.word}, ${guest.name}!`;
  },
);

// Press Run, and then Reload or Kill workers. The job still ends.
export async function main() {
  const job = await greet.delay({ name: 'tide' });
  job.state$.subscribe(({ state }) => console.log('It is', state));
  console.log(await job.result());
}
