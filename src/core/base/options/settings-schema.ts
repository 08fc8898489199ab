import type { StandardSchemaV1 } from '@standard-schema/spec';
import { messageOf } from '../errors.ts';
import { type Check, type Checked, checkOptions } from './check-options.ts';

/** A schema for a bundled plugin's settings, made of the checks of its options. */
export function settingsSchema<Checks extends Record<string, Check<unknown>>>(
  owner: string,
  checks: Checks,
): StandardSchemaV1<unknown, Checked<Checks>> {
  const validate = (settings: unknown): StandardSchemaV1.Result<Checked<Checks>> => {
    try {
      return { value: checkOptions(settings, owner, checks) };
    } catch (error) {
      return { issues: [{ message: messageOf(error).replace(/\.$/, '') }] };
    }
  };
  return { '~standard': { version: 1, vendor: 'tidework', validate } };
}
