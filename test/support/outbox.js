import { forward } from 'tidework/client';
import { createApp } from 'tidework/node';
import { opened } from './closing.js';

/** Ada's device, with an outbox for all of the server's tasks. */
export async function deviceOf(served, tasks, { token = 'user-ada', store = 'memory:', client, ...options } = {}) {
  const plugin = forward({ to: served.client(token, client), tasks, subject: 'ada', ...options });
  return Object.assign(await opened(createApp, { store, plugins: [plugin] }), { plugin });
}

/** Makes the jobs while nothing can be sent, so that they are all there for the first claim. */
export async function queuedUp(app, make) {
  await app.queues.pause();
  const jobs = await make();
  await app.queues.resume();
  return jobs;
}

export const isTo = (path, { url }) => new URL(url).pathname.endsWith(path);

export const badGateway = () => new Response('down', { status: 502 });

/** Bytes that never repeat, so that parts in the wrong order would show. */
export function photoOf(size) {
  const words = new Uint32Array(size / 4);
  for (let at = 0; at < words.length; at++) words[at] = at;
  return new Blob([words]);
}

export const hashOf = async (blob) =>
  Buffer.from(await crypto.subtle.digest('SHA-256', await blob.arrayBuffer())).toString('hex');
