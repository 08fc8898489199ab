// The real handler, with a store and a worker of its own. Only its sockets are make-believe.
import type { Plugin } from 'tidework';
import { load, openApp } from './load.ts';
import { type LinkRequest, type ReplyPart, SERVER_STORE, type StartMessage, SUBJECT } from './messages.ts';

type Handler = (request: Request) => Promise<Response>;

async function openServer(start: StartMessage, plugins: Plugin[]): Promise<Handler> {
  const [{ tasks, exports }, { createHandler }] = await Promise.all([load(start), import('tidework/server')]);
  const app = await openApp(start.version, { store: `indexeddb:${SERVER_STORE}`, plugins });
  await app.work({ tasks });
  return createHandler(app, { tasks: exports.server ?? [], authorize: () => ({ subject: SUBJECT }), signals: [] });
}

async function answer(opening: Promise<Handler>, { url, ...init }: LinkRequest, port: MessagePort): Promise<void> {
  const caller = new AbortController();
  const send = (part: ReplyPart): void => port.postMessage(part);
  port.onmessage = () => caller.abort();
  const response = await (await opening)(new Request(url, { ...init, signal: caller.signal }));
  send({ status: response.status, headers: [...response.headers] });
  await response.body?.pipeTo(new WritableStream({ write: send }), { signal: caller.signal }).catch(() => {});
  send('end');
}

export function serve(start: StartMessage, plugins: Plugin[]): Promise<unknown> {
  const opening = openServer(start, plugins);
  addEventListener('message', ({ data, ports: [port] }) => void answer(opening, data, port as MessagePort));
  return opening;
}
