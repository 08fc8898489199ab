export { createApp, type NodeApp, type NodeAppOptions, type ThreadWorkOptions } from './create-app.ts';
export { type FolderOptions, fileStore } from './files/file-store.ts';
export { folderResults } from './files/folder-results.ts';
