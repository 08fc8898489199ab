import type { TaskDescription } from '../../tasks/describe-task.ts';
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
