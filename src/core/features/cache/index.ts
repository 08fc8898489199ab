// What an app loads when it first has a cached task.
export { throughCache, versionFor } from './cache-client.ts';
export { answerCache, clearCache } from './entries.ts';
