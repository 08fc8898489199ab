import type { Table as ArrowTable } from '@uwdata/flechette';
import { defineType } from '../../core/base/codec/define-type.ts';
import { SerializationError, UsageError } from '../../core/base/errors.ts';
import { isA, isBlob } from '../../core/base/kinds.ts';
import {
  aName,
  anInteger,
  anything,
  type Check,
  checkOptions,
  checkThat,
  listOf,
  oneOf,
  refuse,
} from '../../core/base/options/check-options.ts';
import { recordOf } from '../../core/base/options/record-of.ts';
import { suggest } from '../../core/base/options/suggest.ts';
import { perThread } from '../../core/base/per-thread.ts';
import { DATASET_TYPE } from '../../core/features/artifacts/contents.ts';
import type { ArtifactLink } from '../../core/features/artifacts/link.ts';
import { artifactLinkFor, nearbyLinks, type Owner } from '../io/artifact-links.ts';
import { nodeModule } from '../io/node-modules.ts';
import { storeBytes, storedSource } from '../io/stored-bytes.ts';
import { blobOf, piecesOf, sourceOf, streamOf } from '../io/streams.ts';
import { checkedTable } from '../tables/checked-table.ts';
import { namesOf, pick } from '../tables/coerce.ts';
import { type Column, type ColumnType, type ColumnTypes, isColumnType, type Row } from '../tables/columns.ts';
import { type BuiltInTable, timeWarnings, withTimesAsText } from '../tables/exact-table.ts';
import { htmlOf } from '../tables/html.ts';
import { tableOfRows } from '../tables/rows-table.ts';
import type { ReadOptions, Source, Table } from '../tables/types.ts';
import { formatNamed, formatOf, formatToWrite, isBuiltIn, PARQUET, protocolFor } from './registry.ts';

export interface DatasetOptions extends Pick<ReadOptions, 'types'> {
  /** The app, or the handler's `ctx`, that keeps it. By default the one at hand. With false it is not copied, and cannot go to a job. */
  readonly store?: Owner | false | undefined;
}

export interface OpenOptions extends DatasetOptions, ReadOptions {
  /** By default it goes by the extension, or else by the first bytes. */
  readonly format?: string | undefined;
}

/** A dataset as it passes between tasks. It is part of the stored format. */
export interface Stored {
  readonly content: string;
  readonly schema: readonly Column[];
}

export const someTypes = recordOf(
  checkThat<ColumnType>("a column's type, such as 'string', 'float64' or { list: 'date' }", isColumnType),
);

const fromChecks = { types: someTypes, store: anything as Check<Owner | false> };
const openChecks = {
  ...fromChecks,
  format: aName(),
  delimiter: aName(),
  decimal: oneOf(['.', ',']),
  dates: oneOf(['dmy', 'mdy']),
  encoding: aName(),
  skip: anInteger(0),
  header: checkThat<boolean | readonly string[]>(
    'true, false or the names of the columns',
    (value) =>
      typeof value === 'boolean' ||
      (Array.isArray(value) && value.length > 0 && value.every((name) => name && typeof name === 'string')),
  ),
};

interface Parts {
  readonly schema: readonly Column[];
  readonly content: string | undefined;
  readonly warnings: readonly string[];
  table(): Promise<Table>;
  /** The dataset's bytes, if those are Parquet and no column has been left out. */
  readonly parquet: (() => Promise<Source>) | undefined;
}

/** A `Writable`, described so that these types also load in a project without Node's. */
interface NodeWritable {
  write(chunk: Uint8Array): unknown;
  end(): unknown;
}

const partsOf: WeakMap<object, Parts> = perThread('datasetParts', () => new WeakMap());

/**
 * A table that crosses between tasks by reference, and counts by its content in cache keys. It never changes.
 *
 * @example
 * import { Dataset } from 'tidework/data';
 * const tides = await Dataset.from([{ port: 'Oslo', metres: 0.4 }]);
 * await tides.select(['port']).write('ports.parquet');
 */
export class Dataset<Shape = Row> {
  readonly schema: readonly Column[];
  /** What was ambiguous or was cut in reading, each with its remedy. Warnings do not travel with the dataset. */
  readonly warnings: readonly string[];

  private constructor(parts: Parts) {
    this.schema = parts.schema;
    this.warnings = parts.warnings;
    partsOf.set(this, parts);
    Object.freeze(this);
  }

  /** From plain objects, or from a table of flechette's. */
  static from(table: ArrowTable, options?: DatasetOptions): Promise<Dataset>;
  static from<Shape extends object>(rows: Iterable<Shape>, options?: DatasetOptions): Promise<Dataset<Shape>>;
  static async from(given: Iterable<object> | ArrowTable, options?: DatasetOptions): Promise<Dataset<unknown>> {
    const { types, store } = checkOptions(options, 'Dataset.from()', fromChecks);
    if (typeof given !== 'object' || !(Symbol.iterator in Object(given)))
      refuse('What Dataset.from() takes', 'rows or an Arrow table', given);
    if (!('getChildAt' in given)) return keep(tableOfRows(given, types), undefined, store);
    const found = (await import('../formats/arrow/index.ts')).fromArrow(given);
    return keep((await typed(found, 'The table', types))[0], undefined, store);
  }

  /** From a file, a URL or a Blob. It is copied to the app, unless `store` is false. */
  static async open<Shape = Row>(place: string | URL | Blob, options?: OpenOptions): Promise<Dataset<Shape>> {
    const { store, format, ...reading } = checkOptions(options, 'Dataset.open()', openChecks);
    if (!(isBlob(place) || isA(place, 'URL'))) aName()(place, 'The path or URL of a dataset');
    const [protocol, url] = isBlob(place) ? [{ open: () => sourceOf(place) }, ''] : protocolFor(place, 'open');
    const source = await protocol.open(url);
    const reader = formatNamed(format ?? (await formatOf(source)), 'read');
    const found = await reader.read(source, reading);
    const [table, isUnchanged] = await typed(found, source.name, reading.types, isBuiltIn(reader));
    return keep(table, reader === PARQUET && isUnchanged ? source : undefined, store) as never;
  }

  /** The same rows with only these columns. No others are then read. */
  select<Name extends keyof Shape & string>(columns: readonly Name[]): Dataset<Pick<Shape, Name>> {
    const [names, known] = [[...new Set(listOf(aName())(columns, 'The columns to select'))], namesOf(this.schema)];
    const missing = names.find((name) => !known.includes(name));
    if (missing !== undefined)
      throw new UsageError(`The dataset has no column "${missing}". ${suggest(missing, known, 'It has')}`);
    if (names.length === 0) throw new UsageError('select() needs at least one column.');
    return datasetOf({ ...own(this), schema: pick(this.schema, names), parquet: undefined }) as never;
  }

  /** Some rows at a time, so that a table need not fit in memory. */
  async *batches(): AsyncGenerator<Shape[]> {
    for await (const rows of (await tableOf(this)).batches(namesOf(this.schema)))
      if (rows.length > 0) yield rows as Shape[];
  }

  async rows(options?: { readonly limit?: number | undefined }): Promise<Shape[]> {
    const { limit = Infinity } = checkOptions(options, 'rows()', { limit: anInteger(0) });
    const batches: Shape[][] = [];
    let count = 0;
    for await (const rows of this.batches()) {
      batches.push(rows);
      count += rows.length;
      if (count >= limit) break;
    }
    return batches.flat().slice(0, limit);
  }

  async arrow(): Promise<ArrowTable> {
    return (await import('../formats/arrow/index.ts')).toArrow(this.schema, (await this.rows()) as Row[]);
  }

  /** To a path, a URL or a stream, which it ends. The format goes by the extension, and with none is Parquet. */
  async write(
    target: string | URL | WritableStream<Uint8Array> | NodeWritable,
    options?: { readonly format?: string | undefined },
  ): Promise<void> {
    const { format } = checkOptions(options, 'write()', { format: aName() });
    if (target instanceof WritableStream) return streamOf(await bytesOf(this, format)).pipeTo(target);
    if (typeof Object(target).write === 'function')
      return nodeModule('stream/promises').pipeline(await bytesOf(this, format), target as NodeJS.WritableStream);
    const place = isA(target, 'URL') ? target : aName()(target, 'Where to write a dataset');
    const [protocol, url] = protocolFor(place, 'write');
    return protocol.write(url, await bytesOf(this, format ?? formatToWrite(url)));
  }

  /** The same, as a Blob. */
  async blob(options?: { readonly format?: string | undefined }): Promise<Blob> {
    return blobOf(await bytesOf(this, checkOptions(options, 'blob()', { format: aName() }).format));
  }

  /** A `<table>` of the first rows, by default 20, with every name and value escaped. */
  async toHtml(options?: { readonly limit?: number | undefined }): Promise<string> {
    const { limit = 20 } = checkOptions(options, 'toHtml()', { limit: anInteger(0) });
    const rows = (await this.rows({ limit: limit + 1 })) as Row[];
    return htmlOf(this.schema, rows.slice(0, limit), rows.length > limit);
  }
}

const own = (dataset: object): Parts => partsOf.get(dataset) as Parts;

const datasetOf = (parts: Parts): Dataset => Reflect.construct(Dataset, [parts]);

/** A format's table with the types that were asked for, and with warnings of the times that it cuts. */
async function typed(
  found: Table,
  name: string,
  types: ColumnTypes | undefined,
  trusted = true,
): Promise<[Table, isUnchanged: boolean]> {
  const table = checkedTable(trusted ? withTimesAsText(found, name, types) : found, name, types, trusted);
  const warnings = [...(table.warnings ?? []), ...(await timeWarnings(found, types))];
  return [{ ...table, warnings }, table === found];
}

async function tableOf(dataset: object): Promise<Table> {
  const { schema, table } = own(dataset);
  const found: BuiltInTable = await table();
  return found.storedAs?.(schema) ?? found;
}

async function bytesOf(dataset: Dataset<unknown>, format = 'parquet'): Promise<AsyncIterable<Uint8Array>> {
  const { schema, parquet } = own(dataset);
  const writer = formatNamed(format, 'write');
  if (parquet && format === 'parquet' && isBuiltIn(writer)) return piecesOf(await parquet());
  const { batches } = await tableOf(dataset);
  return writer.write({ schema, batches });
}

/** `links` is asked at each use, since a value may be decoded before its app has opened. */
export function storedDataset(
  { content, schema }: Stored,
  links: () => ArtifactLink[],
  more?: Partial<Parts>,
): Dataset {
  const source = (): Promise<Source> => storedSource(links(), content, 'A stored dataset');
  return datasetOf({
    schema,
    content,
    warnings: [],
    parquet: undefined,
    table: async () => PARQUET.read(await source(), {}),
    ...(more && { parquet: source }),
    ...more,
  });
}

async function keep(table: Table, parquet: Source | undefined, store: Owner | false | undefined): Promise<Dataset> {
  const { schema, warnings = [] } = table;
  const link = store === false ? undefined : artifactLinkFor(store);
  if (!link)
    return datasetOf({
      schema,
      warnings,
      content: undefined,
      table: async () => ({ schema, batches: (names) => table.batches(names) }),
      parquet: parquet && (async () => parquet),
    });
  const { reference } = await storeBytes(link, parquet ? piecesOf(parquet) : PARQUET.write(table));
  return storedDataset({ content: reference, schema }, () => [link], { warnings });
}

export function storedFormOf(dataset: Dataset<unknown>): Stored {
  const { content, schema } = own(dataset);
  // The schema is copied, so that the stored form does not depend on which objects the schema shares.
  if (content) return { content, schema: JSON.parse(JSON.stringify(schema)) };
  throw new SerializationError(
    'A dataset that no app keeps cannot go to a job. Make it once the app is open, and without store: false.',
  );
}

export function isStoredForm(data: unknown): data is Stored {
  const { content, schema } = Object(data);
  return /^tidework-content:[\da-f]{64}$/.test(content) && isColumnType({ struct: schema });
}

const tracked: { contents?: Set<string> | undefined } = perThread('datasetsMet', () => ({}));

/** Gives the result of `encode`, and the references of the datasets that it encoded. */
export function trackingDatasets<T>(encode: () => T): [encoded: T, references: string[]] {
  tracked.contents = new Set();
  try {
    return [encode(), [...tracked.contents]];
  } finally {
    tracked.contents = undefined;
  }
}

defineType({
  name: DATASET_TYPE,
  class: Dataset as { prototype: Dataset<unknown> },
  encode(dataset) {
    const stored = storedFormOf(dataset);
    tracked.contents?.add(stored.content);
    return stored;
  },
  decode(data) {
    if (isStoredForm(data)) return storedDataset(data, nearbyLinks);
    throw new SerializationError('The reference to a dataset is malformed.');
  },
});
