import type { IncomingMessage, ServerResponse } from 'node:http';

/**
 * Makes a fetch handler, such as that of `createHandler`, a listener for `node:http` or a middleware for Express.
 *
 * @example
 * import { createServer } from 'node:http';
 * import { toNodeListener } from 'tidework/node';
 * createServer(toNodeListener(async () => new Response('hello'))).listen(8700, '127.0.0.1');
 */
export function toNodeListener(
  handler: (request: Request) => Response | Promise<Response>,
): (request: IncomingMessage, response: ServerResponse) => void {
  // The adapter is loaded on use, since it needs the global Request as it loads, and jsdom has none.
  const listener = import('@hono/node-server').then(({ getRequestListener }) =>
    getRequestListener((request) => handler(request), { overrideGlobalObjects: false }),
  );
  return (request, response) => {
    const { body } = request as { body?: unknown };
    // A body parser ahead of this, such as express.json(), has emptied the stream.
    if (body !== undefined && request.readableEnded) {
      const raw = Buffer.isBuffer(body) || typeof body === 'string' ? body : JSON.stringify(body);
      Object.assign(request, { rawBody: Buffer.isBuffer(raw) ? raw : Buffer.from(raw) });
    }
    void listener.then((listen) => listen(request, response));
  };
}
