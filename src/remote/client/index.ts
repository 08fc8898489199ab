export type { CodeVersion } from '../../core/features/registered-code/versions.ts';
export { RemoteError } from '../errors.ts';
export { forward } from '../outbox/forward.ts';
export type { ForwardOptions, ForwardPlugin, ForwardStatus } from '../outbox/types.ts';
export { connect } from './connect.ts';
export type { ConnectOptions, RegisterOptions, Remote, RemoteJob, Versioned } from './types.ts';
