// What an app loads when a job first emits, or its output is first read.
export { answerOutput } from './append.ts';
export { beforeDelete } from './before-delete.ts';
export { followStored } from './read.ts';
