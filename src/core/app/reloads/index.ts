export { ReloadingWorker } from './reloading-worker.ts';
export { expectReloads } from './replaced-apps.ts';
