import { createApp } from 'tidework/node';
import { addAndDouble, regression, repeatedWords, squareBefore, twiceTheSum } from './tasks.ts';

const app = await createApp({ store: 'memory:' });
await app.work({ module: new URL('./tasks.ts', import.meta.url) });

const jobs = await Promise.all([
  regression.delay({ x: [-3, 0, 3], y: [7, 4, -2] }),
  regression.partial({ y: [7, 4, -2] }).delay({ x: [-3, 0, 3] }),
  squareBefore.delay(10),
  repeatedWords.delay(),
  addAndDouble.delay(5),
  addAndDouble.delay(-1),
  twiceTheSum.delay(4),
]);
for (const job of jobs) console.log(`${(await job.get())?.task}: ${JSON.stringify(await job.result())}`);
console.log(`\n${regression.mermaid()}`);
await app.close();
