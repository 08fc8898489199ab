import { join } from 'node:path';
import { createApp } from '../dist/adapters/node/index.js';
import { startPostgres } from '../scripts/servers.js';
import { withLinkTo } from './link.js';
import { LATENCY } from './settings.js';

/** With `where` as `far`, the server is across the link. */
export async function withPostgres(use, where) {
  const server = await startPostgres();
  return withLinkTo(server.url, where === 'far' ? LATENCY : 0, use).finally(() => server.stop());
}

/** Opens an app with the default settings on a new store. The scheme `far` is PostgreSQL across the link. */
export function withApp(folder, scheme, use) {
  async function open(store) {
    const app = await createApp({ store });
    return use(app, store).finally(() => app.close({ grace: 0 }));
  }
  return ['postgres', 'far'].includes(scheme) ? withPostgres(open, scheme) : open(`${scheme}:${join(folder, 'jobs')}`);
}
