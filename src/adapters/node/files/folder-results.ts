import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { randomText } from '../../../core/base/ids.ts';
import type { ResultBackend } from '../../../core/contracts/result-backend.ts';
import { tooNew } from '../../../core/queue/stores/store-kit.ts';
import { damaged, explain } from './errors.ts';
import { checkFolderOptions, type FolderOptions } from './file-store.ts';
import { syncFolder } from './folder.ts';

const FORMAT_VERSION = 1;

/** Names are hashed, so that none can leave the folder, be too long, or differ from another only in case. */
const hash = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 40);

/**
 * A result backend in a folder, which machines may share over a network. Each result is a file.
 *
 * @example
 * import { createApp, folderResults } from 'tidework/node';
 * const app = await createApp({ results: folderResults({ path: 'results' }) });
 */
export function folderResults(options: FolderOptions): ResultBackend {
  const { folder, sync } = checkFolderOptions(options, 'folderResults()');
  const root = join(folder, `results-${FORMAT_VERSION}`);
  const folderOf = (job: string): string => join(root, hash(job).slice(0, 2), hash(job));
  const explained = <T>(work: Promise<T>): Promise<T> => work.catch((error) => Promise.reject(explain(folder, error)));

  async function open(): Promise<void> {
    await mkdir(folder, { recursive: true });
    const versions = (await readdir(folder)).map((name) => Number(/^results-(\d+)$/.exec(name)?.[1]));
    if (versions.some((version) => version > FORMAT_VERSION)) throw tooNew(folder);
    await mkdir(root, { recursive: true });
  }

  /** A file holds the CRC-32 of the result, then the result. */
  async function put(path: string, result: Uint8Array): Promise<void> {
    const draft = `${path}.${randomText(8)}.tmp`;
    const checksum = Buffer.alloc(4);
    checksum.writeUInt32LE(crc32(result));
    await mkdir(dirname(path), { recursive: true });
    try {
      await writeFile(draft, Buffer.concat([checksum, result]), { flush: sync });
      await rename(draft, path);
    } catch (error) {
      await rm(draft, { force: true }).catch(() => {});
      throw error;
    }
    if (sync) for (let inner = path; inner !== folder; inner = dirname(inner)) syncFolder(dirname(inner));
  }

  async function get(path: string): Promise<Uint8Array | undefined> {
    const bytes = await readFile(path).catch((error) => (error.code === 'ENOENT' ? undefined : Promise.reject(error)));
    if (bytes && (bytes.length < 4 || bytes.readUInt32LE() !== crc32(bytes.subarray(4)))) throw damaged(path, 0);
    return bytes?.subarray(4);
  }

  return {
    open: () => explained(open()),
    put: (job, token, result) => explained(put(join(folderOf(job), hash(token)), result)),
    get: (job, token) => explained(get(join(folderOf(job), hash(token)))),
    delete: (job) => explained(rm(folderOf(job), { recursive: true, force: true, maxRetries: 3 })),
    async close() {},
  };
}
