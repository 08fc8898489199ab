// What the device keeps besides its jobs: who is signed in, and its copy of the server's notes.
import { openDB } from 'idb';
import type { Note } from '../notes.ts';

export interface Account {
  readonly subject: string;
  readonly token: string;
}

const opened = openDB('notes', 1, {
  upgrade(database) {
    database.createObjectStore('account');
    database.createObjectStore('notes', { keyPath: 'id' });
  },
});

/** It is in IndexedDB since the service worker needs it too. */
export async function readAccount(): Promise<Account | undefined> {
  return (await opened).get('account', 'current');
}

export async function saveAccount(account: Account | undefined): Promise<void> {
  const transaction = (await opened).transaction(['account', 'notes'], 'readwrite');
  void transaction.objectStore('notes').clear();
  void transaction.objectStore('account').put(account, 'current');
  await transaction.done;
}

/** Keeps those that are newer than its own, unless the subject has signed out. Gives all that it then has. */
export async function mergeNotes(subject: string, notes: readonly Note[]): Promise<Note[]> {
  const transaction = (await opened).transaction(['account', 'notes'], 'readwrite');
  if ((await transaction.objectStore('account').get('current'))?.subject !== subject) return [];
  const store = transaction.objectStore('notes');
  for (const note of notes) if (note.version > ((await store.get(note.id))?.version ?? 0)) await store.put(note);
  return (await Promise.all([store.getAll(), transaction.done]))[0];
}
