import { WaitTimeoutError } from '../../../base/errors.ts';

export function noSignal(id: string, name: string, ms: number): WaitTimeoutError {
  return new WaitTimeoutError(id, `got no signal "${name}" in ${ms} ms. Catch this error, or wait longer.`);
}
