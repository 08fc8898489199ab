// A handler reports its progress, and hears of a cancel.
import { task } from 'tidework';

export const encode = task(
  { name: 'encode' },
  async (total: number, ctx) => {
    for (let done = 1; done <= total; done++) {
      ctx.signal.throwIfAborted();
      await new Promise((next) => setTimeout(next, 100));
      ctx.progress({ done, total });
    }
    return `${total} frames`;
  },
);

export async function main() {
  const [short, long] = await encode.map([25, 600]);
  console.log('The short one encoded', await short?.result());

  await long?.cancel();
  console.log('The long one is', (await long?.get())?.state);
}
