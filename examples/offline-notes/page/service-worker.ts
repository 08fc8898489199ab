// Keeps the app's files, so that it opens with no network, and sends edits when no tab is open.
import { drainOnSync } from 'tidework/service-worker';
import { newOutbox, STORE } from './outbox.ts';

declare const BUILD: { version: string; files: string[] };

interface WorkerEvent extends Event {
  readonly request: Request;
  waitUntil(work: Promise<unknown>): void;
  respondWith(response: Promise<Response>): void;
}

const on = (type: string, listener: (event: WorkerEvent) => void): void =>
  addEventListener(type, listener as EventListener);

// A new build takes over once the tabs of the old one have closed, so a tab never meets files of two builds.
on('install', (event) => event.waitUntil(caches.open(BUILD.version).then((cache) => cache.addAll(BUILD.files))));
on('activate', (event) => event.waitUntil(dropOldBuilds()));
on('fetch', (event) => {
  const path = new URL(event.request.url).pathname.replace(/^\/$/, '/index.html');
  if (BUILD.files.includes(path))
    event.respondWith(caches.match(path, { cacheName: BUILD.version }).then((kept) => kept ?? fetch(event.request)));
});

async function dropOldBuilds(): Promise<void> {
  for (const name of await caches.keys()) if (name !== BUILD.version) await caches.delete(name);
}

drainOnSync({ store: STORE, plugins: [newOutbox()] });
