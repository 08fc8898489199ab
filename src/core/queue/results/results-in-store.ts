import type { Commit, QueueStore, RecordContent } from '../../contracts/queue-store.ts';
import type { ResultBackend } from '../../contracts/result-backend.ts';
import { within } from '../records/ranges.ts';

const NOTHING: Commit<void> = { insert: [], update: [], delete: [], notices: [], result: undefined };

/** No id of a job's records can start like this, so the same store may also hold jobs. */
const entriesOf = (job: string): string => `|result/${job.length}/${job}/`;

/** A result backend that keeps each entry as one record of a store. */
export function resultsIn(store: QueueStore): ResultBackend {
  return {
    open: () => store.open(),
    close: () => store.close(),
    put: (job, token, body) =>
      store.transact(function* () {
        const id = entriesOf(job) + token;
        const [found] = (yield [{ kind: 'ids', ids: [id] }]).answers as RecordContent[][];
        return found?.length ? NOTHING : { ...NOTHING, insert: [{ id, head: '{}', body }] };
      }),
    async get(job, token) {
      const { answers } = await store.read([{ kind: 'ids', ids: [entriesOf(job) + token] }]);
      return (answers[0] as RecordContent[])[0]?.body;
    },
    delete: (job) =>
      store.transact(function* () {
        const { answers } = yield [{ kind: 'range', ...within('id', entriesOf(job)), limit: 1e6, peek: true }];
        return { ...NOTHING, delete: (answers[0] as RecordContent[]).map(({ id }) => id) };
      }),
  };
}
