// A long job saves how far it has got. Press Kill workers or
// Reload while it runs, and it goes on from there.
import { task } from 'tidework';

export const importRows = task(
  { name: 'importRows' },
  async (total: number, ctx) => {
    const first = ctx.checkpoint.read<number>() ?? 0;
    ctx.log(`Starting at row ${first}`);
    for (let done = first + 100; done <= total; done += 100) {
      await new Promise((next) => setTimeout(next, 200));
      await ctx.checkpoint.write(done);
      ctx.progress({ done, total });
    }
    return `Imported ${total} rows.`;
  },
);

export async function main() {
  const job = await importRows.delay(3000);
  console.log(await job.result());
}
