import { UsageError } from '../../core/base/errors.ts';
import { checkOptions, checkThat } from '../../core/base/options/check-options.ts';
import type { BlobStore } from '../../core/contracts/blob-store.ts';
import { checkedKey } from './keys.ts';
import { aBucket, accessChecks, S3Client } from './s3-client.ts';
import type { CredentialProvider, S3Credentials } from './s3-credentials.ts';

export interface S3Options {
  readonly bucket: string;
  /** A folder in the bucket. */
  readonly prefix?: string | undefined;
  /** Default `'us-east-1'`. */
  readonly region?: string | undefined;
  /** For a service other than AWS, such as `http://127.0.0.1:9000`. The bucket then goes in the path. */
  readonly endpoint?: string | undefined;
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string | undefined;
  readonly fetch?: ((request: Request) => Promise<Response>) | undefined;
}

/** For keys that change, such as those of a role. */
export interface S3ProviderOptions extends Omit<S3Options, keyof S3Credentials> {
  /** A provider from AWS's SDK fits, such as `fromNodeProviderChain()`. */
  readonly credentials: CredentialProvider;
}

const checks = {
  ...accessChecks,
  bucket: aBucket,
  prefix: checkThat<string>('a path of letters, digits, "_", "-" and "."', (value) =>
    /^(\w[\w.-]*(\/|$))*$/.test(`${value}`),
  ),
};

/**
 * Keeps bytes in S3, or in a service that speaks its protocol.
 *
 * @example
 * import { s3Blobs } from 'tidework/data';
 * declare const keys: { accessKeyId: string; secretAccessKey: string };
 * export const blobs = s3Blobs({ bucket: 'my-data', region: 'eu-north-1', ...keys });
 */
export function s3Blobs(options: S3Options | S3ProviderOptions): BlobStore {
  const { bucket, prefix = '', ...access } = checkOptions(options, 's3Blobs()', checks);
  if (!bucket) throw new UsageError('S3 needs a bucket.');
  const client = new S3Client(access);
  const base = client.urlOf(bucket) + prefix.replace(/[^/]$/, '$&/');
  const request = async (method: string, key: string, body?: Uint8Array): Promise<Uint8Array | undefined> =>
    (await client.request(method, base + checkedKey(key), base, body))?.bytes;

  return {
    put: async (key, bytes) => void (await request('PUT', key, bytes)),
    get: (key) => request('GET', key),
    delete: async (key) => void (await request('DELETE', key)),
  };
}
