import { UsageError } from '../../core/base/errors.ts';
import { nodeBuiltin } from '../../core/base/node-builtin.ts';

interface Modules {
  'fs/promises': typeof import('node:fs/promises');
  path: typeof import('node:path');
  'stream/promises': typeof import('node:stream/promises');
  url: typeof import('node:url');
}

/** Node's modules are not imported, so that the same entry point can be bundled for a browser. */
export function nodeModule<Name extends keyof Modules>(name: Name): Modules[Name] {
  const found = nodeBuiltin<Modules[Name]>(`node:${name}`);
  if (found) return found;
  throw new UsageError('Only Node has paths. In a browser, pass a Blob, a stream or a URL.');
}

/** Writes a file atomically: it appears complete and flushed to the disk, or not at all. */
export async function writeWhole(path: string, pieces: AsyncIterable<Uint8Array> | Uint8Array): Promise<void> {
  const { mkdir, rename, rm, writeFile } = nodeModule('fs/promises');
  const draft = `${path}.${crypto.randomUUID()}.part`;
  await mkdir(nodeModule('path').dirname(path), { recursive: true });
  try {
    await writeFile(draft, pieces, { flush: true });
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}
