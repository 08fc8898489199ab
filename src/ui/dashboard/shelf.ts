import type { App } from '../../core/contracts/app.ts';
import { toArtifact } from '../../core/features/artifacts/catalogue.ts';
import type { ArtifactLink } from '../../core/features/artifacts/link.ts';
import { storedDataset } from '../../data/datasets/dataset.ts';
import { vaultFor } from '../../data/vaults.ts';
import { transportOf } from '../../remote/client/connect.ts';
import { remoteShelf, type Shelf } from '../../remote/client/shelves.ts';
import type { DashboardSource } from './types.ts';

export function shelfOf(source: DashboardSource): Pick<Shelf, 'list' | 'preview'> {
  const transport = transportOf(source);
  if (transport) return remoteShelf(transport);
  const vault = (): ArtifactLink => vaultFor(source as App<never>) as ArtifactLink;
  return {
    list: async (filter = {}) => (await vault()('list', filter)).map(toArtifact),
    preview: async (dataset) => storedDataset(dataset, () => [vault()]).toHtml(),
  };
}
