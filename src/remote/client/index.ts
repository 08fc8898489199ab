export type { CodeVersion } from '../../core/features/registered-code/versions.ts';
export { RemoteError } from '../errors.ts';
export { connect } from './api/connect.ts';
export type { RegisterOptions, Remote, RemoteJob, Versioned } from './api/types.ts';
export type { ConnectOptions } from './http/connect-options.ts';
export { forward } from './outbox/forward.ts';
export type { ForwardOptions, ForwardPlugin, ForwardStatus } from './outbox/types.ts';
