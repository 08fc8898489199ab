import { drainOnSync } from 'tidework/service-worker';
import { upload } from './tasks.js';

if (location.search === '?no-sync') delete ServiceWorkerRegistration.prototype.sync;
drainOnSync({ tasks: [upload] });

/** For the tests: how many events are keeping this worker alive, each time that it opens the store, and what it registers. */
self.seen = { extended: 0, opens: [], registered: 0 };
const [{ waitUntil }, { open }, { register }] = [
  ExtendableEvent.prototype,
  IDBFactory.prototype,
  SyncManager.prototype,
];
ExtendableEvent.prototype.waitUntil = function (work) {
  seen.extended++;
  work.catch(() => {}).then(() => seen.extended--);
  waitUntil.call(this, work);
};
IDBFactory.prototype.open = function (...given) {
  seen.opens.push(seen.extended);
  return open.apply(this, given);
};
SyncManager.prototype.register = function (tag) {
  seen.registered++;
  return register.call(this, tag);
};
