// Which references each subject has been given. They are in the store, so every server knows them, after a restart too.
import { segment } from '../../queue/records/keys.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import { manifestId, REFERENCE, type Touched } from './contents.ts';

/** One appearance of a reference in a value. */
export interface Reference {
  readonly content: string;
  /** A digest of each column, if it is a dataset. Otherwise the reference is only text. */
  readonly columns?: readonly string[] | undefined;
}

/** There is one for each content and subject. It is part of the stored format. */
interface Grant extends Touched {
  /** The columns of each dataset that was given. */
  readonly selections: readonly (readonly string[])[];
}

const grantId = ({ keys }: Transaction, subject: string, content: string): string =>
  keys.of('grant', `${segment(subject)}/${segment(content.slice(REFERENCE.length))}`);

/** A grant also covers fewer columns, which show nothing new. So a client may call `select()`. */
function covers(grant: Grant | undefined, { columns }: Reference): boolean {
  if (!grant || !columns) return grant !== undefined;
  return grant.selections.some((selection) => {
    const given = new Set(selection);
    return columns.length > 0 ? columns.every((column) => given.has(column)) : given.size === 0;
  });
}

function* loadGrants(tx: Transaction, subject: string, references: readonly Reference[]): Subplan<Map<string, Grant>> {
  const ids = [...new Set(references.map(({ content }) => grantId(tx, subject, content)))].sort();
  const [records] = yield* tx.read([{ kind: 'ids', ids }]);
  return new Map(tx.parse<Grant>(records).map((grant, at) => [records[at]?.id as string, grant]));
}

/** Those of the references that the subject was never given. */
export function* ungranted(tx: Transaction, subject: string, references: readonly Reference[]): Subplan<Reference[]> {
  const grants = yield* loadGrants(tx, subject, references);
  return references.filter((one) => !covers(grants.get(grantId(tx, subject, one.content)), one));
}

/** The references that need a grant. Text that names no bytes gets none: callers could make any amount of it. */
export function* grantable(tx: Transaction, subject: string, references: readonly Reference[]): Subplan<Reference[]> {
  const fresh = yield* ungranted(tx, subject, references);
  const ids = [...new Set(fresh.flatMap(({ content, columns }) => (columns ? [] : manifestId(tx, content))))];
  const [manifests] = ids.length > 0 ? yield* tx.read([{ kind: 'ids', ids, peek: true }]) : [[]];
  const stored = new Set(manifests.map(({ id }) => id));
  return fresh.filter(({ content, columns }) => columns || stored.has(manifestId(tx, content)));
}

export function* grant(tx: Transaction, subject: string, references: readonly Reference[]): Subplan {
  const grants = yield* loadGrants(tx, subject, references);
  for (const reference of references) {
    const id = grantId(tx, subject, reference.content);
    if (covers(grants.get(id), reference)) continue;
    const selections = [...(grants.get(id)?.selections ?? []), ...(reference.columns ? [reference.columns] : [])];
    grants.set(id, { selections, touchedAt: tx.now });
    tx.saveRecord(id, grants.get(id));
  }
}
