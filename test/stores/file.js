import { fileStore } from 'tidework/node';
import { newFolder } from '../support/folders.js';

export const newUrl = () => `file:${newFolder()}`;

export function newStorage() {
  const path = newFolder();
  return () => fileStore({ path });
}
