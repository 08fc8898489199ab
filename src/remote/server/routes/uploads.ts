import { LimitError, UsageError } from '../../../core/base/errors.ts';
import { hashOf } from '../../../core/base/hash-bytes.ts';
import { aName, aString, checkThat, listOf } from '../../../core/base/options/check-options.ts';
import { artifactStoreOf } from '../../../core/features/artifacts/artifact-store.ts';
import { grant, type Reference, ungranted } from '../../../core/features/artifacts/grants.ts';
import { linkTo } from '../../../core/features/artifacts/link.ts';
import {
  addPart,
  bytesIdsOf,
  findUpload,
  type Upload,
  type UploadName,
} from '../../../core/features/forwarding/uploads.ts';
import { storeBytes } from '../../../data/io/stored-bytes.ts';
import { RemoteError } from '../../errors.ts';
import { SMALLEST_PART } from '../../protocol.ts';
import { malformed } from '../http/refusals.ts';
import { anIndex } from './job.ts';
import type { RequestContext, Route } from './route.ts';
import { fields, flag, list, text, whole } from './schemas.ts';

const MOST_SELECTIONS = 100;

const aContent = checkThat<string>('a reference', (given) => /^tidework-content:[\da-f]{64}$/.test(given as string));

/** All admins count as one. */
export const ownerOf = ({ access }: RequestContext): string => access.scope ?? '';

/** An outbox then uploads it again. */
const missing = (): RemoteError =>
  new RemoteError(409, 'UPLOAD_MISSING', 'The upload is unfinished, or has expired. Send the rest of it first.');

async function wholeUpload(context: RequestContext, name: UploadName): Promise<Upload | undefined> {
  const upload = await context.client.query((tx) => findUpload(tx, ownerOf(context), name));
  return upload?.received === upload?.size ? upload : undefined;
}

async function* partsOf({ client }: RequestContext, upload: Upload): AsyncGenerator<Uint8Array> {
  let size = 0;
  for (const id of await client.query((tx) => bytesIdsOf(tx, upload))) {
    const [[record]] = await client.query((tx) => tx.read([{ kind: 'ids', ids: [id] }]));
    if (!record?.body) break;
    size += record.body.length;
    yield record.body;
  }
  if (size < upload.size) throw missing();
}

/** The input of a forwarded job, which came ahead of it. */
export async function uploadedInput(context: RequestContext, name: UploadName): Promise<unknown> {
  const upload = await wholeUpload(context, name);
  if (!upload) throw missing();
  const { valueBytes } = context.appLimits;
  if (upload.size > valueBytes) throw new LimitError(`The input is over ${valueBytes} bytes`, 'valueBytes');
  return context.uploaded(upload.size, async () => {
    const bytes = new Uint8Array(upload.size);
    let at = 0;
    for await (const part of partsOf(context, upload)) {
      bytes.set(part, at);
      at += part.length;
    }
    return bytes;
  });
}

async function takePart(context: RequestContext): Promise<{ received: number }> {
  const { client, limits, appLimits } = context;
  const checks = { job: aName(appLimits.nameLength), key: aName(100), size: anIndex, offset: anIndex, sha256: aString };
  const { job, key, size, offset = 0, sha256 } = context.query(checks);
  if (!(job && key && size)) throw new UsageError('An upload needs "job", "key" and "size" in its query.');
  if (size > limits.uploadBytes) {
    const message = `The upload has ${size} bytes, and the server takes ${limits.uploadBytes}. Make it smaller, or raise the server's limits.uploadBytes.`;
    throw new RemoteError(413, 'LIMIT', message);
  }
  const bytes = await context.bytes();
  const end = offset + bytes.length;
  // Tiny parts would cost the store far more than their quota.
  if (end > size || (bytes.length > 0 && end < size && bytes.length < Math.min(SMALLEST_PART, limits.bodyBytes)))
    throw malformed(`a part must lie within its upload, and have ${SMALLEST_PART} bytes unless it is the last`);
  if (sha256 && sha256 !== (await hashOf(bytes)))
    throw new RemoteError(409, 'CHECKSUM', 'The part does not match its checksum. Send it again.');
  const part = { job, key, size, offset, bytes };
  const received = await client.transact((tx) => addPart(tx, ownerOf(context), part, limits.uploadBytes));
  if (received !== undefined) return { received };
  const message = `You may have ${limits.uploadBytes} bytes of unfinished uploads. Try again when some have ended, or raise the server's limits.uploadBytes.`;
  throw new RemoteError(429, 'TOO_MANY_UPLOADS', message, { retryAfter: 2000 });
}

/** A caller that has sent all of a dataset's bytes may refer to them. They count as an upload until their job has come. */
async function takeDataset(context: RequestContext): Promise<{ stored: boolean }> {
  const { client, access, storage } = context;
  const checks = { job: aName(), content: aContent, selections: listOf(listOf(aName(100))) };
  const { job, content, selections = [] } = await context.body(checks);
  if (!(job && content && selections.length > 0 && selections.length <= MOST_SELECTIONS))
    throw new UsageError(`A dataset needs "job", "content" and up to ${MOST_SELECTIONS} "selections".`);
  context.releaseBody();
  const [artifacts, { scope }] = [artifactStoreOf(storage), access];
  const references = selections.map((columns): Reference => ({ content, columns }));
  const isGranted = !scope || (await client.query((tx) => ungranted(tx, scope, references))).length === 0;
  if (isGranted && (await artifacts.getManifest(content))) return { stored: true };

  const upload = await wholeUpload(context, { job, key: content });
  if (!upload) return { stored: false };
  context.limiter.chargeBytes(upload.size);
  const { reference } = await storeBytes(linkTo(artifacts), partsOf(context, upload));
  if (reference !== content) throw malformed('the uploaded bytes are not those of its dataset');
  if (scope) await client.transact((tx) => grant(tx, scope, references));
  return { stored: true };
}

export const uploadRoutes: Route[] = [
  {
    method: 'POST',
    path: '/uploads',
    action: 'jobs.forward',
    summary: "Take the next part of a forwarded job's input or dataset. With no body, say how much there is",
    query: { job: text, key: text, size: whole, offset: whole, sha256: text },
    body: 'bytes',
    answer: fields({ received: whole }, 'received'),
    serve: takePart,
  },
  {
    method: 'POST',
    path: '/datasets',
    action: 'jobs.forward',
    summary: 'Keep an upload as a dataset. Give false if it has yet to be uploaded',
    body: fields({ job: text, content: text, selections: list(list(text)) }, 'job', 'content', 'selections'),
    answer: fields({ stored: flag }, 'stored'),
    serve: takeDataset,
  },
];
