import { stateOf } from '../core/app/app-state.ts';
import { decode, encode } from '../core/base/codec/codec.ts';
import { inputDigest } from '../core/base/codec/input-digest.ts';
import { messageOf, UsageError } from '../core/base/errors.ts';
import { isBlob } from '../core/base/kinds.ts';
import {
  aName,
  anObject,
  type Check,
  checkOptions,
  listOf,
  refuse,
  withMethods,
} from '../core/base/options/check-options.ts';
import { aDuration, type Duration } from '../core/base/options/duration.ts';
import { defaultLimits, type Limits } from '../core/base/options/limits.ts';
import { suggest } from '../core/base/options/suggest.ts';
import type { BlobStore } from '../core/contracts/blob-store.ts';
import { artifactStoreOf, GRACE } from '../core/features/artifacts/artifact-store.ts';
import {
  type Artifact,
  type ArtifactEntry,
  type ArtifactFilter,
  type Draft,
  LATEST,
  toArtifact,
} from '../core/features/artifacts/catalogue.ts';
import { REFERENCE, referencesIn } from '../core/features/artifacts/contents.ts';
import { DataError } from '../core/features/artifacts/errors.ts';
import type { ArtifactLink } from '../core/features/artifacts/link.ts';
import { attemptOf } from '../core/worker/attempts/context.ts';
import { Dataset, trackingDatasets } from './datasets/dataset.ts';
import { artifactLinkFor, isApp, type Owner } from './io/artifact-links.ts';
import { storeBytes, storedSource } from './io/stored-bytes.ts';
import { blobOf, iterate, piecesOf, sourceOf, streamOf } from './io/streams.ts';
import { isRecord } from './tables/infer.ts';

export interface RegisterOptions {
  /** By default the next number, unless the content is that of the latest. */
  readonly version?: string | number | undefined;
  readonly tags?: readonly string[] | undefined;
  /** Plain JSON, of up to 64 kB. */
  readonly metadata?: Record<string, unknown> | undefined;
}

/** Where a version is wanted, it may be `'latest'`: the one that was added last. */
export interface Artifacts {
  /** A Blob, a stream or an async iterable of bytes may be of any size. The same version again must have the same content. */
  register(name: string, value: unknown, options?: RegisterOptions): Promise<Artifact>;
  /** Gives what was registered. A Blob comes back whole, so read a large one with `stream`. */
  load<Value = unknown>(name: string, version?: string | number): Promise<Value>;
  /** The bytes of one that was a Blob or a stream. */
  stream(name: string, version?: string | number): Promise<ReadableStream<Uint8Array>>;
  get(name: string, version?: string | number): Promise<Artifact | undefined>;
  /** Newest first. */
  list(filter?: ArtifactFilter): Promise<Artifact[]>;
  /** Deletes one version, or with `{ all: true }` every one, and gives their number. */
  delete(name: string, version: string | number | { readonly all: true }): Promise<number>;
  /** Frees the bytes that nothing has referred to for `grace`, by default a day. Gives the number of chunks. Workers do this daily. */
  collect(options?: { readonly grace?: Duration | undefined }): Promise<number>;
}

const aBlobStore = withMethods<BlobStore>('a blob store, such as folderBlobs() gives', 'put', 'get', 'delete');

const aLabel = aName(defaultLimits.nameLength);
const filterChecks = { name: aLabel, tag: aLabel, job: aName() };
const nameOf = (name: unknown): string => aLabel(name, "An artifact's name");
const versionOf = (version: unknown = LATEST): string =>
  aLabel(Number.isFinite(version) ? String(version) : version, "An artifact's version");

const someMetadata: Check<Record<string, unknown>> = (value, label) => {
  const text = JSON.stringify(anObject(value, label), function (key, item) {
    const given = this[key];
    const plain =
      given === undefined ||
      given === null ||
      /^(string|boolean)$/.test(typeof given) ||
      Number.isFinite(given) ||
      Array.isArray(given) ||
      isRecord(given);
    return plain ? item : refuse(`${label}, at "${key}",`, 'plain JSON', given);
  });
  return text.length <= 65_536 ? JSON.parse(text) : refuse(label, 'at most 64 kB', `${text.length} characters`);
};

/** Artifacts have their own limit, since that on a job's values would refuse the large models that they are for. */
const LARGEST_VALUE = 2 ** 30;

/** A version that is undefined by mistake must not delete every version. */
function noVersion(name: string): never {
  throw new UsageError(`Say which version of "${name}" to delete, or pass { all: true }.`);
}

type Content = Pick<Draft, 'kind' | 'size' | 'checksum' | 'references' | 'file'>;

async function contentOf(link: ArtifactLink, name: string, value: unknown, limits: Limits): Promise<Content> {
  const isIterable = Symbol.asyncIterator in Object(value);
  // A Node stream that has ended would pass for an empty file.
  const wasRead = value instanceof ReadableStream ? value.locked : Object(value).readableEnded && isIterable;
  if (wasRead) throw new UsageError(`Cannot register "${name}": the stream has been read already. Open it again.`);
  const pieces = isBlob(value)
    ? piecesOf(sourceOf(value))
    : value instanceof ReadableStream
      ? iterate(value)
      : isIterable && (value as AsyncIterable<Uint8Array>);
  if (pieces) {
    const { reference, size } = await storeBytes(link, pieces);
    const { type, name, lastModified } = value as File;
    const raw = { size, checksum: reference.slice(REFERENCE.length), references: [reference] as const };
    return isBlob(value) ? { ...raw, kind: 'blob', file: { type, name, lastModified } } : { ...raw, kind: 'stream' };
  }
  const valueBytes = Math.max(limits.valueBytes, LARGEST_VALUE);
  const [encoded, datasets] = trackingDatasets(() =>
    encode(value, { action: `Cannot register "${name}"`, root: 'value' }, { ...limits, valueBytes }),
  );
  // The checksum is the input digest, so the order of an object's keys does not change it.
  const [bytes, checksum] = await Promise.all([encoded, inputDigest(value)]);
  const { reference, size } = await storeBytes(link, [bytes]);
  const named = [...new Set(referencesIn(bytes))];
  const manifests = await Promise.all(named.map((one) => link('getManifest', one)));
  // Ordinary text may look like a reference, so only a dataset's reference is kept when its bytes are not found.
  const inner = named.filter((one, at) => manifests[at] || datasets.includes(one));
  const whole = manifests.reduce((sum, manifest) => sum + (manifest?.size ?? 0), size);
  const kind = value instanceof Dataset ? 'dataset' : 'value';
  return { kind, size: whole, checksum, references: [reference, ...inner] };
}

/**
 * Values that are kept by name and version. In a handler, pass its `ctx`, and each records the job that made it.
 * `blobs` says where the app keeps new bytes from now on, those of datasets too.
 *
 * @example
 * import { createApp } from 'tidework';
 * import { artifacts } from 'tidework/data';
 * const models = artifacts(await createApp());
 * await models.register('weights', new Float32Array([0.5, 2]), { version: 'v1' });
 * const weights = await models.load<Float32Array>('weights');
 */
export function artifacts(owner: Owner, options?: { readonly blobs?: BlobStore | undefined }): Artifacts {
  const { blobs } = checkOptions(options, 'artifacts()', { blobs: aBlobStore });
  const link = artifactLinkFor(owner ?? null);
  if (!link) throw new UsageError('Artifacts need an app. Open one before run(), as with createTestApp().');
  if (blobs && !isApp(owner))
    throw new UsageError('A handler uses the blob store of its app. Give "blobs" to artifacts(app).');
  if (blobs && isApp(owner)) artifactStoreOf(stateOf(owner).storage).blobs = blobs;
  const [assignment, { limits }] = isApp(owner) ? [undefined, stateOf(owner)] : attemptOf(owner);
  const job = assignment?.token ? { id: assignment.id, task: assignment.task } : undefined;

  const open = async (given: unknown, wanted: unknown): Promise<[ArtifactEntry, AsyncGenerator<Uint8Array>]> => {
    const [name, version] = [nameOf(given), versionOf(wanted)];
    const entry = await link('find', name, version);
    if (entry) return [entry, piecesOf(await storedSource([link], entry.references[0], name))];
    const versions = (await link('list', { name })).slice(0, 10).map((one) => one.version);
    const problem =
      versions.length > 0
        ? `"${name}" has no version ${version}. ${suggest(version, versions, 'It has')}`
        : `There is no artifact "${name}". See list().`;
    throw new DataError('ARTIFACT_NOT_FOUND', problem);
  };

  return {
    async register(given, value, options) {
      const name = nameOf(given);
      const checks = { version: versionOf, tags: listOf(aLabel), metadata: someMetadata };
      const { version, tags = [], metadata = {} } = checkOptions(options, 'register()', checks);
      if (version === LATEST)
        throw new UsageError(`"${LATEST}" stands for the version that was added last. Give this one another name.`);
      const content = await contentOf(link, name, value, limits);
      return toArtifact(await link('add', { name, version, tags, metadata, job, ...content }));
    },
    async load(name, version) {
      const [{ kind, file, version: exact }, pieces] = await open(name, version);
      if (kind === 'stream') return streamOf(pieces) as never;
      try {
        const blob = await blobOf(pieces);
        if (file)
          return (file.name === undefined ? new Blob([blob], file) : new File([blob], file.name, file)) as never;
        return decode(new Uint8Array(await blob.arrayBuffer()));
      } catch (error) {
        const message = `Cannot load version ${exact} of "${name}": ${messageOf(error)}`;
        throw Object.assign(error as Error, { message });
      }
    },
    async stream(name, version) {
      const [{ kind }, pieces] = await open(name, version);
      if (kind === 'blob' || kind === 'stream') return streamOf(pieces);
      throw new UsageError(`"${name}" is a ${kind}, not bytes. Use load().`);
    },
    get: async (name, version) =>
      link('find', nameOf(name), versionOf(version)).then((entry) => entry && toArtifact(entry)),
    list: async (filter) => (await link('list', checkOptions(filter, 'list()', filterChecks))).map(toArtifact),
    delete: async (name, version) =>
      link('remove', nameOf(name), Object(version).all === true ? undefined : versionOf(version ?? noVersion(name))),
    collect: async (options) =>
      link('collect', checkOptions(options, 'collect()', { grace: aDuration }).grace ?? GRACE),
  };
}
