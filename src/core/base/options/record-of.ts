import type { Check } from './check-options.ts';
import { anObject } from './check-options.ts';

export function recordOf<T>(check: Check<T>): Check<Record<string, T>> {
  return (value, label) =>
    Object.fromEntries(
      Object.entries(anObject(value, label)).map(([key, item]) => [key, check(item, `${label}, at "${key}",`)]),
    );
}
