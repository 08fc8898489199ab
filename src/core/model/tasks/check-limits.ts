import { UsageError } from '../../base/errors.ts';
import { suggest } from '../../base/options/suggest.ts';
import type { Definition } from './definition.ts';
import { jsonSchemaOf } from './json-schema.ts';
import { Shape } from './shape.ts';

export function checkAllLimits(tasks: readonly Definition[]): void {
  for (const task of tasks) checkLimits(task);
}

/** Refuses a limit's `by` that names no input field, under which all the task's jobs would quietly share one limit. */
export function checkLimits({ name, input, spec }: Definition): void {
  for (const option of ['concurrency', 'rateLimit'] as const) {
    const { by, of } = spec[option] ?? {};
    // A launch plan's schema lacks its fixed fields, so its target is checked instead.
    if (!by || of) continue;
    let shape = new Shape(jsonSchemaOf(input, 'input'));
    for (const step of shape.field(by) ? [] : by.split('.')) {
      if (shape.closed && !shape.field(step)) {
        const fields = shape.fields.map(([field]) => field);
        const problem = `The ${option} of "${name}" is by "${by}", but its input has no field "${step}".`;
        throw new UsageError(`${problem} ${suggest(step, fields, 'Its fields are')}`);
      }
      shape = shape.at([step]);
    }
  }
}
