// One task, which runs on the server while that can be reached,
// and otherwise on the device. Press Run, and then cut the link.
// No job runs in both places.
import { task } from 'tidework';

export const countWords = task(
  { name: 'countWords' },
  (text: string) => text.split(' ').length,
);

// The playground gives both of these to forward().
export const server = [countWords];
export const fallback = { tasks: [countWords], after: '1s' };

export async function main() {
  for (let n = 1; n <= 8; n++) {
    const job = await countWords.delay('tide '.repeat(n).trim());
    job.state$.subscribe(({ state, result, ranOn }) => {
      if (state === 'succeeded')
        console.log(result, 'on the', ranOn);
    });
    await (n < 8
      ? new Promise((next) => setTimeout(next, 1200))
      : job.result());
  }
}
