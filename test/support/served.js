import { connect } from 'tidework/client';
import { createApp, toNodeListener } from 'tidework/node';
import { createHandler } from 'tidework/server';
import { onTestFinished } from 'vitest';
import { opened } from './closing.js';
import { listen } from './http.js';

/** The token `root` is an admin's. Any other that starts with `user-` is that subject's. */
export function authorize({ headers }) {
  const token = headers.get('authorization')?.slice('Bearer '.length);
  return token === 'root' ? { admin: true } : token?.startsWith('user-') ? { subject: token.slice(5) } : null;
}

/** A real server on loopback. Set `intercept` on it to stand between a request and the handler. */
export async function serve(tasks, { work = tasks, app: appOptions, ...options } = {}) {
  const app = await opened(createApp, { store: 'memory:', ...appOptions });
  if (work) await app.work({ tasks: work });
  const handler = createHandler(app, { tasks, authorize, ...options });
  const served = { app, handler, requests: [], intercept: (request) => handler(request) };
  const { origin, server } = await listen(
    toNodeListener((request) => {
      served.requests.push(`${request.method} ${new URL(request.url).pathname.replace('/api/v1', '')}`);
      return served.intercept(request);
    }),
  );
  const url = `${origin}/api`;
  return Object.assign(served, {
    url,
    server,
    count: (line) => served.requests.filter((one) => one === line).length,
    client(token, more) {
      const remote = connect({ url, token, ...more });
      onTestFinished(() => remote.close());
      return remote;
    },
    /** As curl would. */
    async ask(token, line, body, headers) {
      const [method, path] = line.split(' ');
      const response = await fetch(`${url}/v1${path}`, {
        method,
        headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
        body: typeof body === 'object' && !ArrayBuffer.isView(body) ? JSON.stringify(body) : body,
      });
      const isStream = response.headers.get('content-type') === 'text/event-stream';
      return {
        status: response.status,
        headers: response.headers,
        body: await (isStream ? response.body.cancel() : response.json()),
      };
    },
  });
}
