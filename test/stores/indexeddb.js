import { indexedDbStore } from 'tidework/browser';

export function newStorage() {
  const name = crypto.randomUUID();
  return () => indexedDbStore({ name });
}
