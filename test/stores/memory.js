import { memoryStore } from 'tidework';

export function newStorage() {
  const store = memoryStore();
  return () => store;
}
