// A dataset in an input is only a reference. If its bytes are on this device, the server needs them before the job.

import { addToList } from '../../../core/base/maps.ts';
import { referencesIn } from '../../../core/features/artifacts/contents.ts';
import type { ArtifactLink } from '../../../core/features/artifacts/link.ts';
import { storedSource } from '../../../data/io/stored-bytes.ts';
import { datasetsIn } from '../../stored-forms.ts';
import type { UploadSource } from './uploader.ts';

export interface LocalDataset {
  readonly source: UploadSource;
  /** The columns of each of its appearances. */
  readonly selections: readonly (readonly string[])[];
}

export const bytesIn = (datasets: readonly LocalDataset[]): number =>
  datasets.reduce((sum, { source }) => sum + source.size, 0);

export async function localDatasetsIn(
  values: readonly (Uint8Array | undefined)[],
  artifacts: () => Promise<ArtifactLink>,
): Promise<LocalDataset[]> {
  const found = new Map<string, (readonly string[])[]>();
  for (const bytes of values) {
    const references = bytes && referencesIn(bytes).next().value ? datasetsIn(bytes) : [];
    for (const { content, columns = [] } of references) addToList(found, content, columns);
  }
  const datasets: LocalDataset[] = [];
  for (const [content, all] of found) {
    const link = await artifacts();
    // One that came from the server has no bytes here.
    if (!(await link('getManifest', content))) continue;
    const { size, read } = await storedSource([link], content, 'A dataset');
    const selections = [...new Map(all.map((columns) => [columns.join(), columns])).values()];
    datasets.push({ source: { key: content, size, read }, selections });
  }
  return datasets;
}
