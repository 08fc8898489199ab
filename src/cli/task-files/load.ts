import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { importTasks } from '../../adapters/node/loader/import-tasks.ts';
import { messageOf, UsageError } from '../../core/base/errors.ts';
import { suggest } from '../../core/base/options/suggest.ts';
import type { AnyTask } from '../../core/contracts/task.ts';
import { targetIn } from '../../core/model/tasks/target.ts';

export interface LoadedTasks {
  /** By the names of their exports. */
  readonly exported: Map<string, AnyTask>;
  readonly all: AnyTask[];
}

export async function loadTaskFile(file: string): Promise<LoadedTasks> {
  if (!existsSync(file)) throw new UsageError(`There is no file ${file}. Give the path of a task file.`);
  const { exports, unexported } = await importTasks(resolve(file)).catch((cause) => {
    const ownFrames = String(Object(cause).stack).replace(/^.*(node_modules|node:).*$/gm, '');
    const place = /[^\s(]*[^\s(/]:\d+(?=:\d)/.exec(ownFrames)?.[0];
    const [message = ''] = messageOf(cause).split('\nRequire stack');
    const problem = message.replace(/\s*\n\s*/g, ' ');
    const where = place && !problem.includes(place) ? ` (${place})` : '';
    throw new UsageError(`Cannot load ${file}: ${problem}${where}`, { cause });
  });
  const entries = [...Object.entries(exports), ...Object.entries(Object(exports.default))];
  const exported = new Map(entries.filter(([, value]) => targetIn(value)?.definition) as [string, AnyTask][]);
  return { exported, all: [...new Set([...exported.values(), ...unexported])] };
}

/** Finds a task by its own name, or else by the name of its export. */
export function taskNamed(name: string, { exported, all }: LoadedTasks, place: string): AnyTask {
  const named = all.filter((task) => task.name === name);
  const task = named.find((one) => !targetIn(one)?.bound) ?? exported.get(name) ?? named[0];
  if (task) return task;
  const names = [...new Set(all.map((one) => one.name))];
  throw new UsageError(`${place} has no task "${name}". ${suggest(name, names, 'Its tasks:')}`);
}
