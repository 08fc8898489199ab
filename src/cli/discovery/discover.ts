import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type FoundDefinition, findDefinitions } from '../../adapters/node/source/definitions.ts';
import { messageOf } from '../../core/base/errors.ts';
import { type Patterns, walk } from './walk.ts';

export interface Discovered extends FoundDefinition {
  readonly file: string;
}

interface Discovery {
  /** The exported tasks, which are the ones that a worker can run. */
  readonly tasks: Discovered[];
  readonly warnings: string[];
  /** Duplicate names, with which no worker can start. */
  readonly errors: string[];
  /** The files that cannot be read or parsed, and so may hold more. */
  readonly broken: string[];
  readonly fileCount: number;
}

export const placeOf = ({ file, line }: Pick<Discovered, 'file' | 'line'>): string => `${file}:${line}`;

export function discover(root: string, patterns: Patterns): Discovery {
  const { files, unreadable } = walk(root, patterns);
  const warnings = unreadable.map(([path, problem]) => `${path}: it was passed over. ${problem}`);
  const found = files.map((file) => tasksIn(root, file, warnings));
  const tasks = found.flatMap((some) => some ?? []);
  const first = new Map<string | undefined, Discovered>();
  const errors: string[] = [];
  for (const task of tasks) {
    const duplicate = task.name && first.get(task.name);
    if (duplicate)
      errors.push(
        `"${task.name}" is defined at both ${placeOf(duplicate)} and ${placeOf(task)}. Rename or exclude one.`,
      );
    else first.set(task.name, task);
  }
  return { tasks, warnings, errors, broken: files.filter((_, index) => !found[index]), fileCount: files.length };
}

function tasksIn(root: string, file: string, warnings: string[]): Discovered[] | undefined {
  const warn = (line: number | undefined, problem: string): void =>
    void warnings.push(`${file}${line ? `:${line}` : ''}: ${problem}`);
  try {
    const source = readFileSync(join(root, file), 'utf8');
    if (source.includes('t\0i\0d\0e\0w\0o\0r\0k')) warn(1, 'it is UTF-16, which Node cannot load. Save it as UTF-8.');
    // Most files never mention the package, and parsing is nearly all of the cost.
    if (!source.includes('tidework')) return [];
    const { definitions, reexports } = findDefinitions(source.replace(/^\ufeff/, ''), file);
    for (const line of reexports) {
      warn(line, 'tasks that are defined through this re-export are not found. Import from "tidework" in their files.');
    }
    for (const { name, form, line, export: exported } of definitions) {
      const what = name ? `"${name}"` : `this ${form}`;
      if (!exported) warn(line, `${what} is not exported, so no worker can run it.`);
      if (!name) warn(line, `the name of ${what} is computed, so it cannot be listed or checked for duplicates.`);
    }
    return definitions.filter((found) => found.export).map((found) => ({ ...found, file }));
  } catch (error) {
    const problem = error instanceof SyntaxError ? 'it does not parse' : 'it cannot be read';
    warn(Object(error).loc?.line, `${problem}, and was passed over: ${messageOf(error)}`);
    return undefined;
  }
}
