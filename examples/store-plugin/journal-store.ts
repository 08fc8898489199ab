// A store for one process: records live in memory, and each commit is first added to a file as one line.
// Check it with: npx tidework plugin test examples/store-plugin/journal-store.ts
import { appendFileSync, existsSync, readFileSync, truncateSync } from 'node:fs';
import { resolve } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { type Commit, memoryStore, type Plugin, type QueueStore } from 'tidework';

/** Connections to one file share its records. */
const files = new Map<string, Promise<QueueStore>>();

async function load(path: string): Promise<QueueStore> {
  const records = memoryStore();
  const lines = existsSync(path) ? readFileSync(path, 'latin1').split('\n') : [''];
  // What follows the last line break is a commit that a crash cut short, and that nobody was told of.
  const torn = lines.pop() as string;
  const commits: Commit[] = lines.map((line) => deserialize(Buffer.from(line, 'base64')));
  if (torn)
    truncateSync(
      path,
      lines.reduce((bytes, line) => bytes + line.length + 1, 0),
    );
  await records.open();
  for (const commit of commits) {
    await records.transact(function* () {
      yield [];
      return commit;
    });
  }
  return records;
}

function journalStore(path: string): QueueStore {
  let records: QueueStore;
  return {
    async open() {
      files.set(path, files.get(path) ?? load(path));
      records = (await files.get(path)) as QueueStore;
    },
    transact: (plan) =>
      records.transact(function* () {
        const commit = yield* plan();
        // The memory store runs each plan once, so this is written once.
        if (commit.insert.length + commit.update.length + commit.delete.length > 0) {
          appendFileSync(path, `${serialize({ ...commit, notices: [], result: undefined }).toString('base64')}\n`);
        }
        return commit;
      }),
    read: (reads) => records.read(reads),
    watch: (listener) => records.watch(listener),
    close: async () => {},
  };
}

export default {
  name: 'journal',
  version: '1.0.0',
  provides: { stores: { journal: (url) => journalStore(resolve(url.slice('journal:'.length))) } },
} satisfies Plugin;
