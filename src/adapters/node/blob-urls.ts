import { UsageError } from '../../core/base/errors.ts';
import type { BlobStore } from '../../core/contracts/blob-store.ts';
import type { S3Options } from '../../data/blobs/s3-blobs.ts';
import { folderIn } from './store-urls.ts';

/** `file:DIR`, or `s3://[KEY:SECRET@]BUCKET[/PREFIX][?region=…&endpoint=…]`. What that leaves out comes from AWS's usual variables. */
export async function blobsAt(url: string): Promise<BlobStore> {
  if (/^file:/i.test(url))
    return (await import('../../data/blobs/folder-blobs.ts')).folderBlobs(folderIn(url.slice('file:'.length), url));
  // Not by `URL`, since people paste secrets that hold a slash.
  const [, id, secret, bucket, prefix, query] =
    /^s3:\/\/(?:([^:@/]+):([^@]*)@)?([^/?]+)\/?([^?]*)\??(.*)$/i.exec(url) ?? [];
  if (!bucket) throw new UsageError('"blobs" must be file:FOLDER or s3://BUCKET/PREFIX.');
  const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN, AWS_REGION } = process.env;
  const keys = id
    ? { accessKeyId: id, secretAccessKey: decodeURIComponent(secret ?? '') }
    : {
        accessKeyId: AWS_ACCESS_KEY_ID,
        secretAccessKey: AWS_SECRET_ACCESS_KEY,
        sessionToken: AWS_SESSION_TOKEN || undefined,
      };
  const options = {
    bucket,
    prefix,
    region: AWS_REGION || undefined,
    ...keys,
    ...Object.fromEntries(new URLSearchParams(query)),
  };
  return (await import('../../data/blobs/s3-blobs.ts')).s3Blobs(options as S3Options);
}
