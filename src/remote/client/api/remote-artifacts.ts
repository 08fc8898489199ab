// What the dashboard and the command line need of artifacts, where those are on a server.
import type { Artifacts } from '../../../data/artifacts.ts';
import type { Stored } from '../../../data/datasets/dataset.ts';
import { toSegment } from '../../protocol.ts';
import type { Transport } from '../http/transport.ts';

export interface ArtifactApi extends Pick<Artifacts, 'list' | 'delete' | 'collect'> {
  /** What `toHtml` gives. */
  preview(dataset: Stored): Promise<string>;
}

export function remoteArtifacts(transport: Transport): ArtifactApi {
  return {
    list: (filter) => transport.request('GET', '/artifacts', { query: { ...filter } }),
    delete: async (name, version) =>
      (await transport.request<{ deleted: number }>('DELETE', `/artifacts/${toSegment(name)}`, { query: { version } }))
        .deleted,
    collect: async (body = {}) =>
      (await transport.request<{ chunks: number }>('POST', '/collections', { body })).chunks,
    preview: async (dataset) =>
      (await transport.request<{ html: string }>('POST', '/previews', { body: { dataset } })).html,
  };
}
