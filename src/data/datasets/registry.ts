import { UsageError } from '../../core/base/errors.ts';
import { aFunction, aName, checkOptions, listOf } from '../../core/base/options/check-options.ts';
import { suggest } from '../../core/base/options/suggest.ts';
import { perThread } from '../../core/base/per-thread.ts';
import { badData } from '../tables/errors.ts';
import type { Format, Protocol, Source } from '../tables/types.ts';
import { fileProtocol, httpProtocol } from './protocols.ts';
import { s3FromEnvironment } from './s3-protocol.ts';

const builtIn: WeakSet<object> = perThread('builtInFormats', () => new WeakSet());

export const isBuiltIn = (format: object): boolean => builtIn.has(format);

/** Each format is loaded when it is first used, since a page may need only one. */
function lazily(extensions: string[], load: () => Promise<Required<Omit<Format, 'extensions'>>>): Required<Format> {
  const format: Required<Format> = {
    extensions,
    read: async (source, options) => (await load()).read(source, options),
    async *write(table) {
      yield* (await load()).write(table);
    },
  };
  builtIn.add(format);
  return format;
}

/** Datasets are always stored in this format, whatever has been registered under its name. */
export const PARQUET = lazily(['parquet', 'pq'], () => import('../formats/parquet/index.ts'));

const builtInFormats = (): Record<string, Format> => ({
  parquet: PARQUET,
  arrow: lazily(['arrow', 'arrows', 'feather', 'ipc'], () => import('../formats/arrow/index.ts')),
  csv: lazily(['csv', 'txt'], () => import('../formats/csv/index.ts')),
  tsv: lazily(['tsv'], async () => (await import('../formats/csv/index.ts')).tabbed),
  jsonl: lazily(['jsonl', 'ndjson'], () => import('../formats/json-lines.ts')),
});

const formats = perThread('formats', () => new Map(Object.entries(builtInFormats())));

const s3: Protocol = {
  open: async (url) => s3FromEnvironment().open(url),
  write: async (url, bytes) => s3FromEnvironment().write(url, bytes),
};

const BUILT_IN_PROTOCOLS: Record<string, Protocol> = {
  file: fileProtocol,
  http: httpProtocol,
  https: httpProtocol,
  s3,
};
const protocols = perThread('protocols', () => new Map(Object.entries(BUILT_IN_PROTOCOLS)));

/** Adds a format for this thread, or replaces the one of that name. Its extensions are its own from then on. */
export function registerFormat(name: string, format: Format): void {
  const checks = { extensions: listOf(aName()), read: aFunction, write: aFunction };
  const { extensions } = checkOptions(format, 'registerFormat()', checks);
  formats.delete(aName()(name, "A format's name"));
  formats.set(name, { ...format, extensions: extensions ?? [] });
}

/** Adds a URL scheme for this thread, or replaces how one is read and written. Paths go by `file`. */
export function registerProtocol(scheme: string, protocol: Protocol): void {
  checkOptions(protocol, 'registerProtocol()', { open: aFunction, write: aFunction });
  protocols.set(aName()(scheme, "A protocol's scheme").toLowerCase(), protocol);
}

export function formatNamed<Verb extends 'read' | 'write'>(name: string, verb: Verb): Required<Pick<Format, Verb>> {
  const format = formats.get(name);
  if (format?.[verb]) return format as never;
  if (format) throw new UsageError(`The format "${name}" cannot ${verb}.`);
  throw new UsageError(`There is no format "${name}". ${suggest(name, [...formats.keys()], 'The formats are')}`);
}

const extensionOf = (name: string): string | undefined =>
  /\.(\w+)$/.exec(name.replace(/^((?!s3:)\w\w+:\/\/[^?#]*).*/i, '$1'))?.[1]?.toLowerCase();

function formatByExtension(name: string): string | undefined {
  const extension = extensionOf(name);
  return [...formats].findLast(([, { extensions }]) => extensions.includes(extension as string))?.[0];
}

/** Refuses an unknown extension, since Parquet in a file named `.json` or `.xlsx` would open nowhere. */
export function formatToWrite(name: string): string {
  const [extension, format] = [extensionOf(name), formatByExtension(name)];
  if (format || !extension) return format ?? 'parquet';
  const known = [...formats.keys()].join(', ');
  const message = `No format has the extension ".${extension}". Change it, or give the option "format": ${known}.`;
  throw new UsageError(message);
}

/** Tells a source's format by its extension, or else by its first bytes. */
export async function formatOf(source: Source): Promise<string> {
  const named = formatByExtension(source.name);
  if (named) return named;
  const start = String.fromCharCode(...(await source.read(0, Math.min(source.size, 8))));
  if (start.startsWith('PAR1')) return 'parquet';
  if (extensionOf(source.name) === 'json' && /^(\xef\xbb\xbf)?\s*\[/.test(start))
    throw badData(source.name, undefined, 'It is a JSON array, not JSON Lines. Parse it, and use Dataset.from().');
  return /^(ARROW1|\xff{4})/.test(start) ? 'arrow' : /^(\xef\xbb\xbf)?\s*\{/.test(start) ? 'jsonl' : 'csv';
}

/** Gives the protocol with the whole URL. In a page, a path is a URL of its site. */
export function protocolFor<Verb extends 'open' | 'write'>(
  place: string | URL,
  verb: Verb,
): [Required<Pick<Protocol, Verb>>, string] {
  const base = globalThis.location?.href;
  // The key in an s3: URL is not escaped.
  const isS3 = /^s3:/i.test(String(place));
  const whole = base && typeof place === 'string' && !isS3 ? new URL(place, base).href : String(place);
  const url = isS3 && typeof place !== 'string' ? decodeURIComponent(whole) : whole;
  // A scheme has at least two letters, since one letter is a Windows drive.
  const scheme = /^([a-z][\w+.-]+):/i.exec(url)?.[1]?.toLowerCase() ?? 'file';
  const protocol = protocols.get(scheme);
  if (protocol?.[verb]) return [protocol as never, url];
  throw new UsageError(`Nothing here can ${verb} a URL of "${scheme}:". Add it with registerProtocol().`);
}
