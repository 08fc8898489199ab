import { TideworkError } from '../../base/errors.ts';

export type DataErrorCode =
  'ARTIFACT_NOT_FOUND' | 'ARTIFACT_CONFLICT' | 'BYTES_MISSING' | 'CHECKSUM' | 'BLOB_STORE' | 'BAD_DATA';

/** An artifact or a dataset cannot be read or stored. */
export class DataError extends TideworkError {
  /** @internal */
  static override tideworkName = 'DataError';
  declare readonly code: DataErrorCode;

  constructor(code: DataErrorCode, message: string, options?: ErrorOptions) {
    super(code, message, options);
  }
}
