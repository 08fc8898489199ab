export { createApp, type NodeApp, type ThreadWorkOptions } from './create-app.ts';
