import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { NodeApp } from '../../adapters/node/create-app.ts';
import { stateOf } from '../../core/app/app-state.ts';
import { messageOf, UsageError } from '../../core/base/errors.ts';
import { healthCheck } from '../../remote/server/health.ts';
import { log } from '../output/log.ts';

/** Answers any request with 200 while the worker is ready and its store takes writes, and with 503 otherwise. */
export async function serveHealth(
  app: NodeApp,
  place: { port: number; host: string | undefined },
  isReady: () => boolean,
): Promise<Server> {
  const check = healthCheck(stateOf(app).client);
  const server = createServer(async (_, response) => {
    const ok = isReady() && (await check());
    response.writeHead(ok ? 200 : 503, { 'content-type': 'application/json', 'cache-control': 'no-store' });
    response.end(`${JSON.stringify({ ok })}\n`);
  });
  await once(server.listen(place.port, place.host), 'listening').catch((cause) => {
    throw new UsageError(`Cannot listen: ${messageOf(cause)}. Give another --health-port or --host.`, { cause });
  });
  log.info('Health checks are answered.', { port: (server.address() as AddressInfo).port });
  return server;
}
