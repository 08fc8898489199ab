import { join } from 'node:path';
import { createApp } from '../dist/adapters/node/index.js';
import { startPostgres } from '../scripts/servers.js';

export async function withPostgres(use) {
  const server = await startPostgres();
  return use(server.url).finally(() => server.stop());
}

/** Opens an app with the default settings on a new store. */
export function withApp(folder, scheme, use) {
  async function open(store) {
    const app = await createApp({ store });
    return use(app, store).finally(() => app.close({ grace: 0 }));
  }
  return scheme === 'postgres' ? withPostgres(open) : open(`${scheme}:${join(folder, 'jobs')}`);
}
