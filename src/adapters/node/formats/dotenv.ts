import { type Assignment, readAssignments } from './assignments.ts';
import { FileError } from './text-files.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Variable {
  readonly value: string;
  readonly line: number;
}

const isOurs = (text: string): boolean => /TIDEWORK_/i.test(text);

/** Other programs read this file too, so only lines that are meant for Tidework are ever refused. */
export function parseDotenv(text: string, file: string, env: Environment): Map<string, Variable> {
  const variables = new Map<string, Variable>();

  function valueIn({ key, line, value, quote }: Assignment): string {
    if (quote === "'") return value;
    const unescaped = quote === '"' && !isOurs(key) && !/[a-z]:\\/i.test(value) ? value.replaceAll('\\n', '\n') : value;
    return unescaped.replace(/\$\{(\w+)(?::-([^}]*))?\}/g, (whole, name: string, otherwise?: string) => {
      const known = (env[name] ?? variables.get(name)?.value) || otherwise;
      if (known !== undefined || !isOurs(key)) return known ?? whole;
      throw new FileError(file, line, `${key} uses ${name}, which is not set. Set it, or use single quotes.`);
    });
  }

  for (const found of readAssignments(text, /\s#.*/)) {
    if ('problem' in found) {
      if (isOurs(found.text)) throw new FileError(file, found.line, `${found.problem}.`);
      continue;
    }
    const { key, line } = found;
    const [value, earlier] = [valueIn(found), variables.get(key)];
    if (isOurs(key) && earlier && earlier.value !== value) {
      throw new FileError(file, line, `${key} has another value on line ${earlier.line}. Remove one.`);
    }
    variables.set(key, { value, line });
  }
  return variables;
}
