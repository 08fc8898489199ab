export { RemoteError } from '../errors.ts';
export { createHandler } from './create-handler.ts';
export type { Action, Caller, Handler, HandlerOptions, Permission, RequestLimits } from './types.ts';
