import { openDB } from 'idb';
import { createApp } from 'tidework/browser';
import { test } from 'vitest';
import { opened } from '../support/closing.js';
import { checkSample } from './check-sample.js';

const fromHex = (hex) => Uint8Array.from(hex.match(/../g), (byte) => Number.parseInt(byte, 16));

const dumps = import.meta.glob('./samples/*/indexeddb.json', { eager: true, import: 'default' });

test.for(Object.keys(dumps))('%s opens whole', async (path) => {
  const { version, stores } = dumps[path];
  const name = crypto.randomUUID();
  const database = await openDB(name, version, {
    upgrade(database) {
      for (const { name, keyPath, indexes, records } of stores) {
        const store = database.createObjectStore(name, { keyPath });
        for (const index of indexes) store.createIndex(index.name, index.keyPath);
        for (const record of records) store.add({ ...record, body: record.body && fromHex(record.body) });
      }
    },
  });
  database.close();
  await checkSample(await opened(createApp, { store: `indexeddb:${name}` }), path.split('/')[2]);
});
