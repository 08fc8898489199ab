import { join } from 'node:path';
import { sqliteStore } from 'tidework/sqlite';
import { newFolder } from '../support/folders.js';

export const newUrl = () => `sqlite:${join(newFolder(), 'jobs.db')}`;

export function newStorage() {
  const path = join(newFolder(), 'jobs.db');
  return () => sqliteStore({ path });
}
