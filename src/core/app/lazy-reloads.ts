export * from './reloads/index.ts';
export * from './shared-chunks.ts';
