import { jsonSchemaOf, withPresets } from './json-schema.ts';
import type { Target } from './target.ts';

export function describeTarget({ name, definition, bound }: Target): TaskDescription {
  const input = jsonSchemaOf(definition?.input, 'input');
  return {
    name,
    description: definition?.description,
    tags: definition?.tags ?? [],
    kind: definition?.kind ?? 'task',
    input: input && bound ? withPresets(input, bound) : input,
    output: jsonSchemaOf(definition?.output, 'output'),
  };
}

export interface TaskDescription {
  readonly name: string;
  readonly description: string | undefined;
  readonly tags: readonly string[];
  readonly kind: 'task' | 'workflow' | 'agent';
  /** JSON Schema, with descriptions, defaults and field metadata. Undefined without a schema that can give one. */
  readonly input: Record<string, unknown> | undefined;
  readonly output: Record<string, unknown> | undefined;
}
