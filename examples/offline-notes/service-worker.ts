// Keeps the app's own files, so that it opens with no network.
interface WorkerEvent extends Event {
  readonly request: Request;
  waitUntil(work: Promise<unknown>): void;
  respondWith(response: Promise<Response>): void;
}

const FILES = ['/', '/main.js', '/worker.js', '/style.css'];

const on = (type: string, listener: (event: WorkerEvent) => void): void =>
  addEventListener(type, listener as EventListener);

async function freshOrKept(request: Request): Promise<Response> {
  const cache = await caches.open('notes');
  await cache.add(request.url).catch(() => {});
  return (await cache.match(request.url)) ?? Response.error();
}

on('install', (event) => event.waitUntil(caches.open('notes').then((cache) => cache.addAll(FILES))));
on(
  'fetch',
  (event) => FILES.includes(new URL(event.request.url).pathname) && event.respondWith(freshOrKept(event.request)),
);
