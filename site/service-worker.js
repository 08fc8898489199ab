// Keeps the whole site, so that it opens with no network. The build fills in the first two values.
const FILES = ['@FILES'];
const BUILD = '@BUILD';
const PREFIX = `tidework-playground ${registration.scope} `;

addEventListener('install', (event) => {
  const fresh = FILES.map((file) => new Request(file, { cache: 'no-cache' }));
  event.waitUntil(caches.open(PREFIX + BUILD).then((cache) => cache.addAll(fresh)));
});

// A new build takes over only once the old one's tabs have closed, since those still load their own files.
addEventListener('activate', (event) => {
  const forgetOlder = async () => {
    const older = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== PREFIX + BUILD);
    await Promise.all(older.map((name) => caches.delete(name)));
  };
  event.waitUntil(forgetOlder().then(() => clients.claim()));
});

addEventListener('fetch', (event) => {
  const { request } = event;
  if (request.method !== 'GET' || !request.url.startsWith(registration.scope)) return;
  const kept = caches.match(request.url.replace(/\/index\.html\b/, '/'), {
    cacheName: PREFIX + BUILD,
    ignoreSearch: true,
    ignoreVary: true,
  });
  event.respondWith(kept.then((response) => response ?? fetch(request)));
});
