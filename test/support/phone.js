// The server of `adapters/browser/phone-site`, behind a link whose faults a test or the page itself can set.
import { text } from 'node:stream/consumers';
import { task } from 'tidework';
import { toNodeListener } from 'tidework/node';
import { expect } from 'vitest';
import { CHECKS } from '../adapters/browser/phone-site/checks.js';
import { serve } from './served.js';
import { untilAborted } from './waiting.js';

export const PHONE_SITE = new URL('../adapters/browser/phone-site', import.meta.url);

/**
 * `link` may have `isDown`, `cutEvery` so many bytes, and `silentAfter` so many, which swallows one request.
 * Give `api` to `serveSite`.
 */
export async function servePhone() {
  const newState = () => ({ arrived: [], requests: [], bytes: 0, silenced: 0, streams: 0 });
  const phone = { link: {}, state: newState() };
  const arrive = (what, result) => phone.state.arrived.push(what) && result;
  const tasks = [
    task({ name: 'edit' }, (text) => (text === 'bad' ? Promise.reject(new Error('refused')) : arrive(text, text))),
    task({ name: 'photo' }, async (photo) => {
      const isWhole = new Uint32Array(await photo.arrayBuffer()).every((word, at) => word === at);
      return arrive('photo', isWhole && photo.size);
    }),
    task({ name: 'either' }, () => arrive('either', 'server')),
    task({ name: 'hang' }, (_, { signal }) => untilAborted(signal)),
  ];
  const { app, handler } = await serve(tasks);
  const listener = toNodeListener(handler);

  const controls = {
    state: () => {},
    reset: () => Object.assign(phone, { link: {}, state: newState() }),
    link(link) {
      phone.link = link;
      phone.state.requests = [];
    },
  };

  async function api(request, response) {
    const { link, state } = phone;
    const [, name] = /^\/api\/control\/(\w+)/.exec(request.url) ?? [];
    if (name) {
      controls[name](JSON.parse((await text(request)) || '{}'));
      return response.end(JSON.stringify(phone.state));
    }
    const before = state.bytes;
    state.bytes += Number(request.headers['content-length'] ?? 0);
    state.requests.push(`${request.method} ${request.url.split('?')[0]}`);
    if (link.isDown) return request.resume().on('end', () => response.writeHead(502).end());
    if (before < link.silentAfter && state.bytes >= link.silentAfter) return state.silenced++;
    if (Math.floor(state.bytes / link.cutEvery) > Math.floor(before / link.cutEvery))
      return request.once('data', () => request.socket.destroy());
    if (request.url.endsWith('/events')) {
      state.streams++;
      response.on('close', () => state.streams--);
    }
    listener(request, response);
  }
  return Object.assign(phone, { app, api });
}

/** For a browser that has opened the site with `?checks`. Gives its name. */
export async function expectChecksToPass(notes, count = Object.keys(CHECKS).length) {
  await expect.poll(() => notes.at(-1), { timeout: 170_000, interval: 200 }).toContain('"done"');
  const results = notes.map((note) => JSON.parse(note));
  expect(results.flatMap(({ name, error }) => (error ? `${name}: ${error}` : [])).join('\n')).toBe('');
  expect(results).toHaveLength(count + 1);
  return results.at(-1).done;
}
