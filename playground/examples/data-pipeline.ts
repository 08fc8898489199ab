// Tables cross between tasks by reference. Run it again, and
// every step comes from the cache.
import type { App } from 'tidework';
import { Dataset } from 'tidework/data';
import { pipeline } from '../../examples/data-pipeline/pipeline.ts';

const CSV = `port;code;day;metres
Brest;007;2026-03-01;6,9
Brest;007;2026-03-01;6,9
Tromsø;014;2026-03-02;2,8`;

export async function main(app: App) {
  const job = await pipeline.delay(
    await Dataset.open(new Blob([CSV])),
  );
  for (const column of (await job.result()).summary)
    console.log(column);

  const { jobs } = await app.jobs.list({ parent: job.id });
  const hits = jobs.filter(({ cached }) => cached).length;
  console.log(
    `${hits} of ${jobs.length} steps came from the cache.`,
  );
}
