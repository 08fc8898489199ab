import { messageOf, TideworkError } from '../../base/errors.ts';

/** A worker's thread could not load its tasks. */
export class WorkerStartError extends TideworkError {
  /** @internal */
  static override tideworkName = 'WorkerStartError';

  constructor(cause: unknown) {
    super('WORKER_START', `Cannot start the worker: ${messageOf(cause)}`, { cause });
  }
}
