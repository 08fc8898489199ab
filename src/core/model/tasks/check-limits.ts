import { UsageError } from '../../base/errors.ts';
import { suggest } from '../../base/options/suggest.ts';
import { type RateLimit, SUBJECT } from '../task-spec.ts';
import type { Definition } from './definition.ts';
import { jsonSchemaOf } from './json-schema.ts';
import { Shape } from './shape.ts';

export function checkAllLimits(tasks: readonly Definition[]): void {
  for (const task of tasks) checkLimits(task);
  for (const option of ['concurrency', 'rateLimit'] as const) checkShared(tasks, option);
}

/** A shared limit follows whichever task was claimed last, so they must all say the same. */
function checkShared(tasks: readonly Definition[], option: 'concurrency' | 'rateLimit'): void {
  const firsts = new Map<string, [task: string, terms: string]>();
  for (const { name: task, spec } of tasks) {
    const { name, limit, per, by }: Partial<RateLimit> = spec[option] ?? {};
    if (!name) continue;
    const terms = `${limit}${per ? ` in ${per} ms` : ''}${by ? ' for each key' : ''}`;
    const [first, firstTerms] = firsts.get(name) ?? [task, terms];
    firsts.set(name, [first, firstTerms]);
    if (terms !== firstTerms)
      throw new UsageError(
        `The ${option} "${name}" is ${firstTerms} in "${first}", but ${terms} in "${task}". Make them the same.`,
      );
  }
}

/** Refuses a limit's `by` that names no input field, under which all the task's jobs would quietly share one limit. */
export function checkLimits({ name, input, spec, handlerSite }: Definition): void {
  for (const option of ['concurrency', 'rateLimit', 'fair'] as const) {
    const by = spec[option]?.by;
    // A launch plan's schema lacks its fixed fields, so its target is checked instead.
    if (!by || by === SUBJECT || handlerSite) continue;
    if (by.toLowerCase().startsWith('$sub'))
      throw new UsageError(`The ${option} of "${name}" is by "${by}". Did you mean "${SUBJECT}"?`);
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
