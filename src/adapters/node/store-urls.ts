import { fileURLToPath } from 'node:url';
import { UsageError } from '../../core/base/errors.ts';
import type { BlobStore } from '../../core/contracts/blob-store.ts';
import { type Durability, withoutQuery } from '../../core/queue/stores/store-kit.ts';
import type { S3Options } from '../../data/blobs/s3-blobs.ts';

interface PathOptions {
  readonly path: string;
  readonly durability?: Durability;
}

/** People write `sqlite:jobs.db`, `sqlite://jobs.db` and `sqlite:///var/jobs.db` alike. */
export function fileIn(rest: string, url: string): PathOptions {
  const [name, options] = withoutQuery(rest);
  const path = name.replace(/^\/\/(\/(?=[a-z]:))?/i, '');
  if (path) return { ...options, path };
  throw new UsageError(`The store "${url}" needs a path after the colon.`);
}

/** With three slashes it is a standard file URL, in which `%20` is a space. */
export function folderIn(rest: string, url: string): PathOptions {
  return { ...fileIn(rest, url), ...(rest.startsWith('///') && { path: fileURLToPath(url) }) };
}

/** Opens `file:DIR` or `s3://[KEY:SECRET@]BUCKET[/PREFIX][?region=…&endpoint=…]`. AWS's variables fill the gaps. */
export async function blobsAt(url: string): Promise<BlobStore> {
  if (/^file:/i.test(url))
    return (await import('../../data/blobs/folder-blobs.ts')).folderBlobs(folderIn(url.slice('file:'.length), url));
  // `URL` cannot parse this, since people paste secrets that hold a slash.
  const [, id, secret, bucket, prefix, query] =
    /^s3:\/\/(?:([^:@/]+):([^@]*)@)?([^/?]+)\/?([^?]*)\??(.*)$/i.exec(url) ?? [];
  if (!bucket) throw new UsageError('"blobs" must be file:FOLDER or s3://BUCKET/PREFIX.');
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = process.env;
  const { AWS_SESSION_TOKEN, AWS_REGION } = process.env;
  const keys = id
    ? { accessKeyId: id, secretAccessKey: decodeURIComponent(secret ?? '') }
    : { accessKeyId, secretAccessKey, sessionToken: AWS_SESSION_TOKEN || undefined };
  const inQuery = Object.fromEntries(new URLSearchParams(query));
  const options = { bucket, prefix, region: AWS_REGION || undefined, ...keys, ...inQuery };
  return (await import('../../data/blobs/s3-blobs.ts')).s3Blobs(options as S3Options);
}
