import { UsageError } from '../../core/base/errors.ts';
import { nodeProcess } from '../../core/base/node-builtin.ts';
import { checkOptions } from '../../core/base/options/check-options.ts';
import type { S3Options, S3ProviderOptions } from '../blobs/s3-blobs.ts';
import { aBucket, accessChecks, S3Client, textIn } from '../blobs/s3-client.ts';
import { badData } from '../tables/errors.ts';
import type { Protocol } from '../tables/types.ts';

/** S3 takes 10,000 parts of at least 5 MiB. */
const PART_BYTES = 8 * 2 ** 20;

export type S3ProtocolOptions = Omit<S3Options, 'bucket' | 'prefix'> | Omit<S3ProviderOptions, 'bucket' | 'prefix'>;

/**
 * Reads and writes datasets at `s3://BUCKET/KEY`. In Node, `s3:` URLs work without it, by AWS's variables.
 *
 * @example
 * import { registerProtocol, s3Protocol } from 'tidework/data';
 * declare const keys: { accessKeyId: string; secretAccessKey: string };
 * registerProtocol('s3', s3Protocol({ region: 'eu-north-1', ...keys }));
 */
export function s3Protocol(options: S3ProtocolOptions): Required<Protocol> {
  const client = new S3Client(checkOptions(options, 's3Protocol()', accessChecks));
  return {
    async open(name) {
      const url = objectUrl(client, name);
      const head = await client.request('HEAD', url, name);
      if (!head) throw badData(name, undefined, 'There is no such object. Check the bucket and the key.');
      async function read(start: number, end: number): Promise<Uint8Array> {
        if (start === end) return new Uint8Array();
        const part = await client.request('GET', url, name, undefined, { range: `bytes=${start}-${end - 1}` });
        if (part?.bytes.length === end - start && part.headers.get('etag') === head?.headers.get('etag'))
          return part.bytes;
        throw badData(name, undefined, 'It changed while it was being read. Open it again.');
      }
      return { name, size: Number(head.headers.get('content-length')), read };
    },
    write: async (name, bytes) => upload(client, objectUrl(client, name), name, inParts(bytes)),
  };
}

/** By the variables that AWS's own tools read. They are read at each use, since a program may set them late. */
export function s3FromEnvironment(): Required<Protocol> {
  const env = nodeProcess?.env ?? {};
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  if (!accessKeyId || !secretAccessKey) {
    const advice =
      "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or call registerProtocol('s3', s3Protocol({ credentials })).";
    throw new UsageError(`There are no keys for an s3: URL. ${advice}`);
  }
  return s3Protocol({
    accessKeyId,
    secretAccessKey,
    sessionToken: env.AWS_SESSION_TOKEN || undefined,
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined,
    endpoint: env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined,
  });
}

/** As with AWS's own tools, all that follows the bucket is the key, with nothing escaped. */
function objectUrl(client: S3Client, name: string): string {
  const [, bucket = '', key] = /^\w+:\/\/([^/]*)\/(.+)$/s.exec(name) ?? [];
  // The URL is not shown, since it may hold a secret.
  if (/^\w+:\/\/[^/]*[:@]/.test(name))
    throw new UsageError('The s3: URL of a dataset cannot hold keys. Give them to s3Protocol().');
  const steps = key?.split('/');
  // `fetch` would resolve such a step, and so reach another key.
  if (!steps || steps.some((step) => /^\.\.?$/.test(step)))
    throw new UsageError(`"${name}" must have the form s3://BUCKET/KEY, with no "." or ".." in the key's path.`);
  return client.urlOf(aBucket(bucket, 'The bucket of an s3: URL')) + steps.map(encodeURIComponent).join('/');
}

/** Every part but the last has the same size, which some services require. There is always one. */
async function* inParts(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<[part: Uint8Array, isLast: boolean]> {
  let [part, filled] = [new Uint8Array(PART_BYTES), 0];
  for await (let piece of pieces) {
    while (piece.length > 0) {
      if (filled === PART_BYTES) {
        yield [part, false];
        [part, filled] = [new Uint8Array(PART_BYTES), 0];
      }
      const taken = piece.subarray(0, PART_BYTES - filled);
      part.set(taken, filled);
      filled += taken.length;
      piece = piece.subarray(taken.length);
    }
  }
  yield [part.subarray(0, filled), true];
}

/** The object appears whole or not at all. */
async function upload(client: S3Client, url: string, name: string, parts: ReturnType<typeof inParts>): Promise<void> {
  let uploadId: string | undefined;
  const listed: string[] = [];
  try {
    for await (const [part, isLast] of parts) {
      if (isLast && !uploadId) return void (await client.request('PUT', url, name, part));
      uploadId ??= await beginUpload(client, url, name);
      const number = listed.length + 1;
      const answer = await client.request('PUT', `${url}?partNumber=${number}&uploadId=${uploadId}`, name, part);
      listed.push(`<Part><PartNumber>${number}</PartNumber><ETag>${answer?.headers.get('etag')}</ETag></Part>`);
    }
    const list = `<CompleteMultipartUpload>${listed.join('')}</CompleteMultipartUpload>`;
    await client.request('POST', `${url}?uploadId=${uploadId}`, name, new TextEncoder().encode(list));
  } catch (error) {
    // S3 would keep the parts, and charge for them.
    if (uploadId) await client.request('DELETE', `${url}?uploadId=${uploadId}`, name).catch(() => {});
    throw error;
  }
}

async function beginUpload(client: S3Client, url: string, name: string): Promise<string> {
  const answer = await client.request('POST', `${url}?uploads`, name);
  return encodeURIComponent(textIn(new TextDecoder().decode(answer?.bytes), 'UploadId') ?? '');
}
