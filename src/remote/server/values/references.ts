// A reference is a key to stored bytes, so a subject may send only those that it was sent.

import { isA } from '../../../core/base/kinds.ts';
import { referencesIn } from '../../../core/features/artifacts/contents.ts';
import { grant, grantable, type Reference, ungranted } from '../../../core/features/artifacts/grants.ts';
import type { QueueClient } from '../../../core/queue/client.ts';
import { datasetsIn, referenceTo } from '../../stored-forms.ts';
import type { Access } from '../access/access.ts';
import { forbidden } from '../access/access.ts';
import { malformed } from '../http/refusals.ts';

const BATCH = 500;

type Requester = { readonly access: Access; readonly client: QueueClient };

/** The refusal is the same whether or not the bytes exist. An outbox takes its code as final, as it must. */
export async function checkReferences(
  { access: { scope }, client }: Requester,
  sent: Iterable<Reference>,
): Promise<void> {
  if (scope === undefined) return;
  for (const batch of inBatches(sent)) {
    const [refused] = await client.query((tx) => ungranted(tx, scope, batch));
    if (!refused) continue;
    throw forbidden(
      `The request has a reference that this server did not give you, or with other columns: ${refused.content}. Read it again from the job that made it, or send the data itself, as a Blob.`,
    );
  }
}

/**
 * For what is about to be stored, with its values encoded. The collector and artifacts take any text of the right form
 * for a reference, so that could keep another's bytes, or tell their size.
 */
export function checkStoredText(requester: Requester, stored: unknown): Promise<void> {
  return checkReferences(requester, referencesAmong(stored, false));
}

/** The references that `checkStoredText` would refuse, for a little data of which the rest must go on. */
export async function ungrantedText({ access: { scope }, client }: Requester, stored: unknown): Promise<string[]> {
  const sent = [...referencesAmong(stored, false)];
  if (scope === undefined || sent.length === 0) return [];
  return (await client.query((tx) => ungranted(tx, scope, sent))).map(({ content }) => content);
}

/** Call it before the answer goes out, since the next request may reach another server. */
export async function grantReferences({ access: { scope }, client }: Requester, answer: unknown): Promise<void> {
  if (scope === undefined) return;
  for (const batch of inBatches(referencesAmong(answer, true))) {
    const fresh = await client.query((tx) => grantable(tx, scope, batch));
    if (fresh.length > 0) await client.transact((tx) => grant(tx, scope, fresh));
  }
}

/** Each Uint8Array in `data` is an encoded value. */
function* referencesAmong(data: unknown, withDatasets: boolean): Generator<Reference> {
  const seen = new Set<string>();
  // The jobs of a map share their meta and tags.
  const pending = new Set([data]);
  for (const part of pending) {
    if (typeof part === 'string' || isA(part, 'Uint8Array')) {
      let found = false;
      for (const content of referencesIn(part)) {
        found = true;
        if (seen.size < seen.add(content).size) yield { content };
      }
      if (found && withDatasets && typeof part !== 'string') yield* datasetsIn(part);
    } else if (typeof part === 'object' && part !== null) {
      for (const inner of Object.values(part)) pending.add(inner);
    }
  }
}

function* inBatches(references: Iterable<Reference>): Generator<Reference[]> {
  let batch: Reference[] = [];
  for (const reference of references) {
    if (batch.push(reference) < BATCH) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

/** `data` is what a dataset's tag holds. Any form but the one that Tidework writes could be revived as another dataset. */
export function datasetReference(data: unknown): Reference {
  const { content, schema, $: tagged } = Object(data);
  const isPlain = typeof content === 'string' && Array.isArray(schema) && !tagged;
  if (!isPlain || referencesIn(content).next().value !== content)
    throw malformed('a reference to a dataset is not one');
  return referenceTo({ content, schema });
}
