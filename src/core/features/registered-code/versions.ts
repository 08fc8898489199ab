// Task code that was uploaded to a server, by the hash of its content.

import { within } from '../../queue/records/ranges.ts';
import type { Ledger, Step } from '../../queue/records/transaction.ts';
import type { TaskDescription } from '../../tasks/describe-task.ts';
import { hashOf } from '../artifacts/contents.ts';

/** A job's `via` is this and its version. */
export const CODE = 'code.';

export interface CodeVersion {
  readonly version: string;
  /** For people, such as the name of the file. */
  readonly name: string | undefined;
  readonly language: 'js' | 'ts';
  readonly tasks: readonly TaskDescription[];
  /** When it was last registered, in epoch milliseconds. */
  readonly registeredAt: number;
}

export async function versionOfSource(source: string): Promise<string> {
  // A checkout on Windows has the same content.
  return (await hashOf(new TextEncoder().encode(source.replaceAll('\r\n', '\n')))).slice(0, 20);
}

/** Registering the same content again only makes it the latest. */
export function* saveVersion(
  ledger: Ledger,
  given: Omit<CodeVersion, 'registeredAt'>,
  source: string,
): Step<CodeVersion> {
  const id = ledger.keys.of('code', given.version);
  const known = yield* ledger.loadNote<CodeVersion>(id);
  const [latest] = yield* listVersions(ledger);
  const saved = { ...given, registeredAt: Math.max(ledger.now, (latest?.registeredAt ?? 0) + 1) };
  ledger.saveNote(id, saved);
  ledger.announce('code');
  if (!known) ledger.saveNote(ledger.keys.of('source', given.version), 0, { body: new TextEncoder().encode(source) });
  return saved;
}

/** Latest first. */
export function* listVersions(ledger: Ledger): Step<CodeVersion[]> {
  const [records] = yield* ledger.read([
    { kind: 'range', ...within('id', ledger.keys.of('code')), limit: 1e6, peek: true },
  ]);
  return records.map(({ head }): CodeVersion => JSON.parse(head)).sort((a, b) => b.registeredAt - a.registeredAt);
}

export function readVersion(ledger: Ledger, version: string): Step<CodeVersion | undefined> {
  return ledger.loadNote(ledger.keys.of('code', version));
}

export function* readSource(ledger: Ledger, version: string): Step<Uint8Array | undefined> {
  const [[record]] = yield* ledger.read([{ kind: 'ids', ids: [ledger.keys.of('source', version)] }]);
  return record?.body;
}

/** Tells clients, for the next `ms`, that some worker runs registered code. */
export function* announceRunner(ledger: Ledger, ms: number): Step {
  const id = ledger.keys.of('runners');
  yield* ledger.loadNote(id);
  ledger.saveNote(id, ledger.now + ms);
}

export function* hasRunner(ledger: Ledger): Step<boolean> {
  return ((yield* ledger.loadNote<number>(ledger.keys.of('runners'))) ?? 0) > ledger.now;
}
