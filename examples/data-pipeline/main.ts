// Takes a CSV file through a cached workflow, to a Parquet artifact and a summary.
import { artifacts, Dataset } from 'tidework/data';
import { createApp } from 'tidework/node';
import { pipeline } from './pipeline.ts';

const [file = new URL('./tides.csv', import.meta.url), out = '.tidework/cleaned.parquet'] = process.argv.slice(2);
const app = await createApp({ store: 'sqlite:.tidework/pipeline.db', blobs: 'file:.tidework/blobs' });
try {
  const table = await Dataset.open(file);
  for (const warning of table.warnings) console.warn(warning);
  await app.work({ module: new URL('./pipeline.ts', import.meta.url), threads: 2 });
  const job = await pipeline.delay(table);
  const { summary, version } = await job.result();
  console.table(summary);

  const { jobs: steps } = await app.jobs.list({ parent: job.id });
  console.log(`${steps.filter(({ cached }) => cached).length} of ${steps.length} steps came from the cache.`);
  await (await artifacts(app).load<Dataset>('cleaned', version)).write(out);
  console.log(`Version ${version} of the artifact "cleaned" is in ${out}`);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
} finally {
  await app.close();
}
