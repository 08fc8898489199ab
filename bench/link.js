// A process that stands between a client and a server on loopback, and holds each request for some milliseconds.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Calls `use` with the port of a link to `port`, which adds `latency` to each round trip. */
export async function withLink(port, latency, use) {
  if (latency === 0) return use(port);
  const link = fork(import.meta.filename, [port, latency]);
  const [linkPort] = await once(link, 'message');
  return use(linkPort).finally(() => link.kill());
}

/** The same for a server that has a URL. */
export const withLinkTo = (url, latency, use) =>
  withLink(new URL(url).port, latency, (port) => use(Object.assign(new URL(url), { port }).href));

if (process.argv[1] === import.meta.filename) {
  const [port, latency] = process.argv.slice(2).map(Number);
  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: '127.0.0.1', port, noDelay: true });
    client.on('data', (bytes) => setTimeout(() => server.write(bytes), latency));
    client.on('close', () => setTimeout(() => server.end(), latency));
    server.pipe(client);
    for (const socket of [client, server]) socket.on('error', () => {});
  });
  listener.listen(0, '127.0.0.1', () => process.send(listener.address().port));
  process.on('disconnect', () => process.exit());
}
