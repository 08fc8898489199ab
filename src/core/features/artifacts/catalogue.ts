// The records of artifacts, and the rules for their versions.
import { segment } from '../../queue/records/keys.ts';
import { within } from '../../queue/records/ranges.ts';
import type { Ledger, Step } from '../../queue/records/transaction.ts';
import { missingBytes, touch } from './contents.ts';
import { DataError } from './errors.ts';

export const LATEST = 'latest';

/** One version of an artifact. */
export interface Artifact {
  readonly name: string;
  readonly version: string;
  /** What `load` gives: a Blob or a File, a stream of bytes, a Dataset, or any other value. */
  readonly kind: 'blob' | 'stream' | 'dataset' | 'value';
  /** In bytes. */
  readonly size: number;
  /** Equal contents share it. */
  readonly checksum: string;
  readonly tags: readonly string[];
  readonly metadata: Readonly<Record<string, unknown>>;
  /** Epoch milliseconds, by the store's clock. */
  readonly createdAt: number;
  /** The job that registered it. */
  readonly job?: { readonly id: string; readonly task: string } | undefined;
}

export interface ArtifactFilter {
  readonly name?: string | undefined;
  readonly tag?: string | undefined;
  /** The id of the job that registered it. */
  readonly job?: string | undefined;
}

/** An artifact as it is stored. */
export interface Entry extends Artifact {
  readonly order: string;
  /** Its own bytes, and then those of the datasets in it. */
  readonly references: readonly [string, ...string[]];
  readonly file?: { readonly type: string; readonly name?: string; readonly lastModified?: number } | undefined;
}

export type Draft = Omit<Entry, 'version' | 'createdAt' | 'order'> & { readonly version: string | undefined };

/** There is one for each name. Its lock puts the changes of that name in a row. */
interface Head {
  readonly latest?: string | undefined;
  /** The highest version that was a number. None is given out twice. */
  readonly count: number;
}

const headId = ({ keys }: Ledger, name: string): string => keys.of('artifacts', segment(name));
const entryId = ({ keys }: Ledger, name: string, version: string): string =>
  keys.of('artifact', `${segment(name)}/${segment(version)}`);

export function shown({ order: _order, references: _references, file: _file, ...artifact }: Entry): Artifact {
  return artifact;
}

export function* addEntry(ledger: Ledger, draft: Draft): Step<Entry> {
  const { name, checksum } = draft;
  const head = (yield* ledger.loadNote<Head>(headId(ledger, name))) ?? { count: 0 };
  const rival = draft.version ?? head.latest;
  const known = rival === undefined ? undefined : yield* ledger.loadNote<Entry>(entryId(ledger, name, rival));
  if (known?.checksum === checksum) return known;
  if (known && draft.version) {
    throw new DataError(
      'ARTIFACT_CONFLICT',
      `Version ${draft.version} of "${name}" exists, with other content. A version never changes, so give a new one.`,
    );
  }
  if (!(yield* touch(ledger, draft.references))) throw missingBytes();
  const version = draft.version ?? String(head.count + 1);
  const entry = { ...draft, version, createdAt: ledger.now, order: ledger.nextOrder() };
  ledger.saveNote(entryId(ledger, name, version), entry);
  ledger.saveNote(headId(ledger, name), {
    latest: version,
    count: Math.max(head.count, /^\d{1,15}$/.test(version) ? Number(version) : 0),
  });
  return entry;
}

export function* findEntry(ledger: Ledger, name: string, version: string): Step<Entry | undefined> {
  const exact = version === LATEST ? (yield* ledger.loadNote<Head>(headId(ledger, name)))?.latest : version;
  return exact === undefined ? undefined : yield* ledger.loadNote<Entry>(entryId(ledger, name, exact));
}

/** Newest first. */
export function* listEntries(ledger: Ledger, { name, tag, job }: ArtifactFilter): Step<Entry[]> {
  const range = within('id', ledger.keys.of('artifact', name && `${segment(name)}/`));
  const [records] = yield* ledger.read([{ kind: 'range', ...range, limit: 1e7, peek: true }]);
  return records
    .map(({ head }): Entry => JSON.parse(head))
    .filter((entry) => (!tag || entry.tags.includes(tag)) && (!job || entry.job?.id === job))
    .sort((a, b) => (a.order < b.order ? 1 : -1));
}

/** With no version, every version goes. Gives their number. */
export function* removeEntries(ledger: Ledger, name: string, version: string | undefined): Step<number> {
  const head = yield* ledger.loadNote<Head>(headId(ledger, name));
  const all = yield* listEntries(ledger, { name });
  const exact = version === LATEST ? head?.latest : version;
  const removed = all.filter((entry) => version === undefined || entry.version === exact);
  if (!head || removed.length === 0) return 0;
  // A job may be reading it at this moment.
  yield* touch(
    ledger,
    removed.flatMap(({ references }) => references),
  );
  for (const entry of removed) ledger.removeNote(entryId(ledger, name, entry.version));
  const left = all.filter((entry) => !removed.includes(entry));
  ledger.saveNote(headId(ledger, name), {
    ...head,
    latest: (left.find((entry) => entry.version === head.latest) ?? left[0])?.version,
  });
  return removed.length;
}
