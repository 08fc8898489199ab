// A job streams its answer, and every chunk is stored. Kill the
// workers half way: it goes on from its checkpoint, and the
// reader gets each word once.
import { task } from 'tidework';
import { z } from 'zod';

const WORDS = `The Moon pulls the near side of the Earth more than
the far side, so the sea has two bulges, and two tides a day.`.split(
  /\s/,
);

export const answer = task(
  { name: 'answer', emits: z.string() },
  async (_question: string, { emit, checkpoint }) => {
    for (
      let at = checkpoint.read<number>() ?? 0;
      at < WORDS.length;
      at++
    ) {
      await new Promise((next) => setTimeout(next, 200));
      await emit(`${WORDS[at]} `);
      await checkpoint.write(at + 1);
    }
  },
);

export async function main() {
  const job = await answer.delay('Why are there two tides a day?');
  const words: string[] = [];
  for await (const { index, value } of job.output()) {
    words.length = index;
    words.push(value);
    if (/[,.]/.test(value)) console.log(words.join(''));
  }
}
