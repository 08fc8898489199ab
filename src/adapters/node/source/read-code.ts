// Working out what a handler refers to cannot be made sound, so whole files count.

import { existsSync, readFileSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import type { Code } from '../../../core/cache/cache-version.ts';
import { programFramesOf } from '../../../core/reloads/frames.ts';
import type { Definition } from '../../../core/tasks/definition.ts';
import { isInPackage, ModuleGraph } from './module-graph.ts';
import { keyOf } from './module-scope.ts';
import { meaningOf, nodesIn, parse } from './syntax.ts';

/** `entries` are the files that this thread was told to load, which may set up what a task of theirs uses. */
export function readCode(task: Definition, entries: readonly string[]): Code {
  const { birth, origin = birth } = task;
  const frames = origin ? programFramesOf(origin) : [];
  const [call] = frames;
  if (!birth || !call || !isAbsolute(call.file) || !existsSync(call.file))
    throw new Error('it is not defined in a file');
  if (/[\\/]\.next[\\/]/.test(call.file)) throw new Error('it is in a bundle of many chunks');

  const callers = [...frames, ...programFramesOf(birth)].map(({ file }) => file);
  const roots = [
    ...entries.filter((entry) => new ModuleGraph([entry], birth.at).has(call.file)),
    call.file,
    ...callers.filter((file) => isAbsolute(file) && !isInPackage(file)),
  ];
  const graph = new ModuleGraph(roots, birth.at);
  return {
    body: () => schemasIn(call.file),
    modules: graph.describe(call.file),
    packages: graph.packages(),
    gaps: graph.gaps,
  };
}

/** The options `input` and `output`, of every task in the file. */
function schemasIn(file: string): string {
  const nodes = [...nodesIn(parse(readFileSync(file, 'utf8'), file))];
  return meaningOf(nodes.filter((node) => node.type === 'Property' && /^(in|out)put$/.test(keyOf(node, 'key') ?? '')));
}
