import type { StandardSchemaV1 } from '@standard-schema/spec';

export type JsonSchema = Record<string, unknown>;

/** Undefined unless the schema also follows Standard JSON Schema, as zod's do. What JSON cannot hold is left open. */
export function jsonSchemaOf(schema: StandardSchemaV1 | undefined, side: 'input' | 'output'): JsonSchema | undefined {
  try {
    return Object(schema?.['~standard']).jsonSchema?.[side]({
      target: 'draft-2020-12',
      libraryOptions: { unrepresentable: 'any' },
    });
  } catch {
    return undefined;
  }
}

/** The schema once some of its fields have values, and others may no longer be given. */
export function withPresets(schema: JsonSchema, defaults: object = {}, fixed: object = {}): JsonSchema {
  const fields = Object.entries(Object(schema.properties)).filter(([name]) => !Object.hasOwn(fixed, name));
  const preset = (name: string): object => (Object.hasOwn(defaults, name) ? { default: defaults[name as never] } : {});
  return {
    ...schema,
    properties: Object.fromEntries(fields.map(([name, field]) => [name, { ...Object(field), ...preset(name) }])),
    required: ((schema.required ?? []) as string[]).filter((name) => !Object.hasOwn({ ...defaults, ...fixed }, name)),
  };
}
