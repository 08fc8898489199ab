export { RemoteError } from '../errors.ts';
export type { Action, Caller, Handler, HandlerOptions, Permission, RequestLimits } from './access/types.ts';
export { createHandler } from './create-handler.ts';
