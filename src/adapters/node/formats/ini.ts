import { type Assignment, readAssignments } from './assignments.ts';
import { FileError } from './text-files.ts';

type Table = Record<string, unknown>;

/** `[a.b]` nests, `key[]` adds to a list, and `[tidework]` is the top. */
export function parseIni(text: string, file: string): Table {
  const top: Table = Object.create(null);
  for (const found of readAssignments(text, /\s[#;].*/)) {
    if ('problem' in found) throw new FileError(file, found.line, `${found.problem}.`);
    const { section, key, line } = found;
    const twice = (name: string): Error => new FileError(file, line, `"${name}" is given twice. Remove one.`);
    let table = top;
    const steps = section.replace(/^tidework(\.|$)/i, '').split('.');
    for (const step of steps.filter(Boolean)) {
      table[step] ??= Object.create(null);
      if (typeof table[step] !== 'object') throw twice(step);
      table = table[step] as Table;
    }
    const name = key.replace('[]', '');
    const earlier = table[name];
    if (earlier !== undefined && !(name !== key && Array.isArray(earlier))) throw twice(name);
    table[name] = name === key ? typed(found) : [...((earlier as unknown[]) ?? []), found.value];
  }
  return top;
}

/** Converts a value to a boolean or a number only where nothing is lost, so `007` and `1.10` stay text. */
function typed({ value, quote }: Assignment): unknown {
  if (quote) return value;
  if (value === 'true' || value === 'false') return value === 'true';
  return /^-?\d/.test(value) && String(Number(value)) === value ? Number(value) : value;
}
