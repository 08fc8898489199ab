import { messageOf } from '../errors.ts';
import { isError } from '../kinds.ts';
import { encodeLossily } from './codec.ts';

const ERROR_BYTES = 256 * 1024;
const ERROR_TEXT = 16 * 1024;

/** Captures anything that was thrown, as an Error. It never fails: a job's outcome must be recorded. */
export function encodeError(thrown: unknown): Uint8Array {
  const error = asError(thrown);
  const whole = encodeLossily(error, ERROR_BYTES);
  if (whole) return whole;
  const clip = (text: unknown): string => messageOf(text).slice(0, ERROR_TEXT);
  const brief = Object.assign(new Error(clip(error)), { name: clip(error.name), stack: clip(error.stack) });
  return encodeLossily(brief, ERROR_BYTES) as Uint8Array;
}

/** Anything that was thrown, as an Error. */
export function asError(thrown: unknown): Error {
  return isError(thrown) ? thrown : new Error(messageOf(thrown), { cause: thrown });
}
