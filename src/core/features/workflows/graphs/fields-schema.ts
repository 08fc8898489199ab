import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isA } from '../../../base/kinds.ts';
import { type JsonSchema, jsonSchemaOf } from '../../../model/tasks/json-schema.ts';

type Result = StandardSchemaV1.Result<unknown>;

function check(schema: StandardSchemaV1 | undefined, value: unknown): Result | Promise<Result> {
  if (schema) return schema['~standard'].validate(value);
  return value === undefined ? { issues: [{ message: 'Required' }] } : { value };
}

/** The schema of an object with these fields. One without a schema of its own need only be given. */
export function fieldsSchema(fields: ReadonlyMap<string, StandardSchemaV1 | undefined>): StandardSchemaV1 {
  const entries = [...fields];

  function combine(results: Result[]): Result {
    const named = results.map((result, index) => [entries[index]?.[0] as string, result] as const);
    const issues = named.flatMap(([name, { issues = [] }]) =>
      issues.map((issue) => ({ ...issue, path: [name, ...(issue.path ?? [])] })),
    );
    return issues.length > 0
      ? { issues }
      : { value: Object.fromEntries(named.map(([name, result]) => [name, Object(result).value])) };
  }

  function validate(input: unknown): Result | Promise<Result> {
    const results = entries.map(([name, schema]) => check(schema, Object(input)[name]));
    return results.some((result) => isA(result, 'Promise'))
      ? Promise.all(results).then(combine)
      : combine(results as Result[]);
  }

  const toJson = (side: 'input' | 'output') => (): JsonSchema => ({
    type: 'object',
    properties: Object.fromEntries(
      entries.map(([name, schema]) => [name, { ...jsonSchemaOf(schema, side), $schema: undefined }]),
    ),
    required: entries.filter(([, schema]) => 'issues' in check(schema, undefined)).map(([name]) => name),
  });

  const jsonSchema = { input: toJson('input'), output: toJson('output') };
  const standard = { version: 1, vendor: 'tidework', validate, jsonSchema } as const;
  return { '~standard': standard };
}
