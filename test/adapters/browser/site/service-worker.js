import { drainOnSync } from 'tidework/service-worker';
import { upload } from './tasks.js';

if (location.search === '?no-sync') delete ServiceWorkerRegistration.prototype.sync;
drainOnSync({ tasks: [upload] });
