import { hasCode, messageOf } from '../../core/base/errors.ts';
import { allOf, aName } from '../../core/base/options/check-options.ts';
import type { BlobStore } from '../../core/contracts/blob-store.ts';
import { DataError } from '../../core/features/artifacts/errors.ts';
import { nodeModule, writeWhole } from '../io/node-modules.ts';
import { checkedKey } from './keys.ts';

/**
 * Keeps bytes as files in a folder, in Node. Every worker must see the same one.
 *
 * @example
 * import { artifacts, folderBlobs } from 'tidework/data';
 * import { createApp } from 'tidework/node';
 * const models = artifacts(await createApp(), { blobs: folderBlobs({ path: '.tidework/blobs' }) });
 */
export function folderBlobs(options: { readonly path: string }): BlobStore {
  const [{ readFile, rm }, { join, resolve }] = [nodeModule('fs/promises'), nodeModule('path')];
  const folder = resolve(allOf({ path: aName() })(options, 'The argument of folderBlobs()').path);
  async function at<T>(key: string, use: (path: string) => Promise<T>): Promise<T> {
    return use(join(folder, checkedKey(key).slice(0, 2), key)).catch((cause) => {
      const message = `The blobs in ${folder} cannot be used: ${messageOf(cause)}. Check the folder and the disk.`;
      throw new DataError('BLOB_STORE', message, { cause });
    });
  }
  const readIfThere = (path: string): Promise<Uint8Array | undefined> =>
    readFile(path).catch((error) => (hasCode(error, 'ENOENT') ? undefined : Promise.reject(error)));
  return {
    put: (key, bytes) => at(key, (path) => writeWhole(path, bytes)),
    get: (key) => at(key, readIfThere),
    delete: (key) => at(key, (path) => rm(path, { force: true })),
  };
}
