// The same outbox for the page and its service worker.
import { taskRef } from 'tidework';
import { connect, type ForwardOptions, type ForwardPlugin, forward } from 'tidework/client';
import type * as server from '../server/tasks.ts';
import { readAccount } from './device.ts';

export const STORE = 'indexeddb:notes-outbox';

export const editNote = taskRef<typeof server.editNote>('editNote');
export const listNotes = taskRef<typeof server.listNotes>('listNotes');

export const remote = connect({ url: '/jobs', token: async () => (await readAccount())?.token });

export function newOutbox(options?: Pick<ForwardOptions, 'onUnauthorized'>): ForwardPlugin {
  return forward({ to: remote, tasks: [editNote], subject: async () => (await readAccount())?.subject, ...options });
}
