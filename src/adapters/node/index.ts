export type { Config, ExplainedSetting } from './config/config.ts';
export { type LoadConfigOptions, loadConfig } from './config/load-config.ts';
export type { Settings } from './config/settings.ts';
export {
  createApp,
  type NodeApp,
  type NodeAppOptions,
  type SpawnWorkOptions,
  type ThreadWorkOptions,
} from './create-app.ts';
export { type FileSensorOptions, type FoundFile, fileSensor } from './file-sensor.ts';
export { type FolderOptions, fileStore } from './files/file-store.ts';
export { folderResults } from './files/folder-results.ts';
export { type ContainerTaskOptions, containerTask, loadContainerTasks } from './programs/container-task.ts';
export { ProcessError } from './programs/errors.ts';
export { type ProcessTaskOptions, processTask } from './programs/process-task.ts';
export { type RegisteredCodeOptions, registeredCode } from './registered-code.ts';
export { toNodeListener } from './to-node-listener.ts';
