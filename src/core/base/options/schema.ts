import type { StandardSchemaV1 } from '@standard-schema/spec';
import { UsageError, ValidationError } from '../errors.ts';
import { isA } from '../kinds.ts';
import { type Check, checkThat } from './check-options.ts';

export const aSchema: Check<StandardSchemaV1> = checkThat(
  'a Standard Schema, such as one from zod or valibot',
  (value) => typeof Object(value)['~standard']?.validate === 'function',
);

/** Where a value stands, for error messages: `Cannot enqueue "resize"` and `input`. */
export interface Place {
  readonly action: string;
  readonly root: string;
}

/** Gives the schema's output, or a promise of it if the schema is asynchronous. */
export function validate(schema: StandardSchemaV1, value: unknown, place: Place): unknown {
  const result = schema['~standard'].validate(value);
  return isA(result, 'Promise')
    ? Promise.resolve(result).then((settled) => outputOf(settled, place))
    : outputOf(result, place);
}

export function validateNow(schema: StandardSchemaV1, value: unknown, place: Place): void {
  const result = validate(schema, value, place);
  if (!isA(result, 'Promise')) return;
  result.catch(() => {});
  throw new UsageError(`${place.action}: the schema of ${place.root} is asynchronous. Use a synchronous one here.`);
}

export function pathOf(root: string, keys: readonly PropertyKey[]): string {
  return keys.reduce<string>((path, key) => {
    if (typeof key !== 'string') return `${path}[${String(key)}]`;
    return /^[a-z_$][\w$]*$/i.test(key) ? `${path}.${key}` : `${path}[${JSON.stringify(key)}]`;
  }, root);
}

function outputOf(result: StandardSchemaV1.Result<unknown>, { action, root }: Place): unknown {
  if (!result.issues) return result.value;
  const issues = result.issues.map(({ path = [], message }) => {
    const keys = path.map((step) => (typeof step === 'object' ? step.key : step));
    return { path: pathOf(root, keys), message };
  });
  const listed = issues.slice(0, 5).map(({ path, message }) => `${path}: ${message}`);
  const problems = listed.join('; ').replace(/[^.?!]$/, '$&.');
  throw new ValidationError(`${action}: ${problems} Change the value to fit the schema.`, issues);
}
