export * from './plugin-host.ts';
export * from './shared-chunks.ts';
