// What an app loads when it first meets a workflow's job.
export { afterEnd } from './after-end.ts';
export { beforeDelete } from './before-delete.ts';
export { readHistory } from './history.ts';
export { sendSignal } from './inbox.ts';
export { RunRequests } from './run-requests.ts';
