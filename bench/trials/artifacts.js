import { createHash, randomFillSync } from 'node:crypto';
import { join } from 'node:path';
import { createApp } from '../../dist/adapters/node/index.js';
import { artifacts } from '../../dist/data/index.js';

/** The most megabytes that the whole process held, while a gigabyte went in and came out again. */
export async function peakMemory(folder, place) {
  const blobs = place === 'folder' ? `file:${join(folder, 'blobs')}` : undefined;
  const app = await createApp({ store: `sqlite:${join(folder, 'jobs')}`, blobs });
  const [written, read] = [createHash('sha1'), createHash('sha1')];
  async function* gigabyte() {
    for (let n = 0; n < 2 ** 14; n++) {
      const piece = randomFillSync(new Uint8Array(2 ** 16));
      written.update(piece);
      yield piece;
    }
  }
  await artifacts(app).register('large', gigabyte());
  for await (const piece of await artifacts(app).stream('large')) read.update(piece);
  await app.close();
  if (read.digest('hex') !== written.digest('hex')) throw new Error('Other bytes came back.');
  return (process.resourceUsage().maxRSS * 1024) / 1e6;
}
