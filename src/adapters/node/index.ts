export type { Config, ExplainedSetting } from './config/config.ts';
export { type LoadConfigOptions, loadConfig } from './config/load-config.ts';
export type { Settings } from './config/settings.ts';
export { createApp, type NodeApp, type NodeAppOptions, type ThreadWorkOptions } from './create-app.ts';
export { type FolderOptions, fileStore } from './files/file-store.ts';
export { folderResults } from './files/folder-results.ts';
