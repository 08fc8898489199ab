import { hasCode, messageOf } from '../../core/base/errors.ts';
import { nodeModule, writeWhole } from '../io/node-modules.ts';
import { sourceOf } from '../io/streams.ts';
import { badData } from '../tables/errors.ts';
import type { Protocol } from '../tables/types.ts';

const pathOf = (url: string): string =>
  /^file:/i.test(url) ? nodeModule('url').fileURLToPath(url) : nodeModule('path').resolve(url);

const changed = (name: string): Error => badData(name, undefined, 'It changed while it was being read. Open it again.');

export const fileProtocol: Required<Protocol> = {
  async open(name) {
    const [{ open, stat }, path] = [nodeModule('fs/promises'), pathOf(name)];
    const first = await stat(path).catch((error) => {
      const problem = hasCode(error, 'ENOENT') ? 'There is no such file. Check the path.' : messageOf(error);
      throw badData(name, undefined, problem, error);
    });
    if (!first.isFile()) throw badData(name, undefined, 'It is not a file.');
    // The file is opened for each read, since nothing tells when a dataset is no longer used.
    async function read(start: number, end: number): Promise<Uint8Array> {
      const file = await open(path);
      try {
        const { buffer, bytesRead } = await file.read(new Uint8Array(end - start), 0, end - start, start);
        if (bytesRead < end - start || (await file.stat()).mtimeMs !== first.mtimeMs) throw changed(name);
        return buffer;
      } finally {
        await file.close();
      }
    }
    return { name, size: first.size, read };
  },
  write: (url, bytes) => writeWhole(pathOf(url), bytes),
};

/** Reads by ranges where the server supports them, and otherwise downloads the whole file. */
export const httpProtocol: Protocol = {
  async open(url) {
    // The query is left out of errors, since it may hold a signature.
    const bare = url.replace(/[?#].*/, '');
    const name = bare.replace(/^(\w+:\/\/)[^/]*@/, '$1');
    // fetch refuses such a URL too, but with the password in its message.
    if (name !== bare)
      throw badData(name, undefined, 'A URL cannot hold a user or a password. Fetch it, and open the Blob.');
    async function get(range?: string): Promise<Response> {
      const response = await fetch(url, range ? { headers: { range: `bytes=${range}` } } : {}).catch((error) => {
        throw badData(name, undefined, `It cannot be fetched: ${messageOf(error.cause ?? error)}.`, error);
      });
      if (response.ok) return response;
      throw badData(name, undefined, `The server answered ${response.status}.`);
    }
    const first = await get('0-0');
    const blob = await first.blob();
    if (first.status !== 206) return sourceOf(blob, name);
    const size = Number(first.headers.get('content-range')?.split('/')[1]);
    if (!size) return sourceOf(await (await get()).blob(), name);
    async function read(start: number, end: number): Promise<Uint8Array> {
      if (start === end) return new Uint8Array();
      const response = await get(`${start}-${end - 1}`);
      const bytes = new Uint8Array(await response.arrayBuffer());
      if (bytes.length !== end - start || response.headers.get('etag') !== first.headers.get('etag'))
        throw changed(name);
      return bytes;
    }
    return { name, size, read };
  },
};
