// Finds datasets in stored forms. It needs none of a value's types, and builds nothing that could be read from.
import { digest } from '../../../core/base/digest.ts';
import { DATASET_TYPE, referencesIn } from '../../../core/features/artifacts/contents.ts';
import type { Reference } from '../../../core/features/artifacts/grants.ts';
import { malformed } from '../http/refusals.ts';
import { storedFormIn, tagsIn } from './stored-forms.ts';

/** `data` is what a dataset's tag holds. Any form but the one that Tidework writes could be revived as another dataset. */
export function datasetReference(data: unknown): Reference {
  const { content, schema, $: tagged } = Object(data);
  const isPlain = typeof content === 'string' && Array.isArray(schema) && !tagged;
  if (!isPlain || referencesIn(content).next().value !== content)
    throw malformed('a reference to a dataset is not one');
  return { content, columns: schema.map((column) => digest(JSON.stringify([column]))) };
}

/** The datasets in an encoded value that the server stored. */
export function datasetsIn(bytes: Uint8Array): Reference[] {
  return tagsIn(storedFormIn(bytes)).flatMap(([kind, data, name]) =>
    kind === 'type' && name === DATASET_TYPE ? datasetReference(data) : [],
  );
}
