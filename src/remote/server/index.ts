export { RemoteError } from '../errors.ts';
export { createHandler } from './create-handler.ts';
export type { Caller, Handler, HandlerOptions, Permission, RequestLimits } from './types.ts';
