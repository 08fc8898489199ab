import { UsageError } from './errors.ts';
import { perThread } from './per-thread.ts';

/** Gives a secret's value, or throws saying where it looked. */
export type SecretReader = (name: string) => string;

/** A shorter secret is not hidden, since that would garble ordinary text. */
const SHORTEST = 4;
const known: Set<string> = perThread('secrets', () => new Set());

/** From now on, `conceal` hides this value in this thread. */
export function keepSecret(value: string): string {
  if (value.length >= SHORTEST) known.add(value).add(JSON.stringify(value).slice(1, -1));
  return value;
}

/** The text without the secrets that this thread has read, and without the passwords of its URLs. */
export function conceal(text: string): string {
  let shown = text;
  for (const secret of [...known].sort((a, b) => b.length - a.length)) shown = shown.replaceAll(secret, '***');
  return shown.replace(/(:\/\/[^\s:/]*:)[^\s/]+@/g, '$1***@').replace(/([?&]\w*password=)[^\s&]+/gi, '$1***');
}

/** For tests, and wherever there is no environment. */
export function secretsIn(values: Record<string, unknown> = {}): SecretReader {
  return (name) => {
    if (Object.hasOwn(values, name)) return String(values[name]);
    throw new UsageError(`There is no secret "${name}" here. Only Node workers can read any; tests pass "secrets".`);
  };
}
