import { openDB } from 'idb';
import { createApp } from 'tidework/browser';
import { fillSample } from '../sample.js';

const toHex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');

/** Fills a database, and gives all of it as JSON. */
window.dump = async () => {
  await fillSample(await createApp());
  const database = await openDB('tidework');
  const stores = Array.from(database.objectStoreNames, async (name) => {
    const { store } = database.transaction(name);
    const indexes = Array.from(store.indexNames, (name) => ({ name, keyPath: store.index(name).keyPath }));
    const records = (await store.getAll()).map((record) => ({ ...record, body: record.body && toHex(record.body) }));
    return { name, keyPath: store.keyPath, indexes, records };
  });
  return JSON.stringify({ version: database.version, stores: await Promise.all(stores) });
};
