// Reads a task's code for its cache key. What a handler refers to cannot be found reliably, so whole files count.

import { existsSync, readFileSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { isUnderDevServer } from '../../../core/base/call-sites/compare-sites.ts';
import { programFramesOf } from '../../../core/base/call-sites/frames.ts';
import type { Code } from '../../../core/features/cache/cache-version.ts';
import type { Definition } from '../../../core/model/tasks/definition.ts';
import { isInPackage, ModuleGraph } from './module-graph.ts';
import { keyOf } from './module-scope.ts';
import { nodesIn, normalizedCode, parse } from './syntax.ts';

/** `entries` are the files that this thread was told to load, which may set up what a task of theirs uses. */
export function readCode(task: Definition, entries: readonly string[]): Code {
  const { site, handlerSite = site } = task;
  const frames = handlerSite ? programFramesOf(handlerSite) : [];
  const [call] = frames;
  if (!site || !call || !isAbsolute(call.file) || !existsSync(call.file))
    throw new Error('it is not defined in a file');
  if (/[\\/]\.next[\\/]/.test(call.file)) throw new Error('it is in a bundle of many chunks');

  const callers = [...frames, ...programFramesOf(site)].map(({ file }) => file);
  // A dev server loads each file anew after an edit. Anywhere else, a file may have been loaded at any time since the start.
  const loadedSince = isUnderDevServer(site) ? Infinity : threadStartedAt();
  const roots = [
    ...entries.filter((entry) => new ModuleGraph([entry], loadedSince).has(call.file)),
    call.file,
    ...callers.filter((file) => isAbsolute(file) && !isInPackage(file)),
  ];
  const graph = new ModuleGraph(roots, loadedSince);
  const body = (): string => schemasIn(call.file);
  return { body, modules: graph.describe(call.file), packages: graph.packages(), gaps: graph.gaps };
}

/** The options `input` and `output`, of every task in the file. */
function schemasIn(file: string): string {
  const nodes = [...nodesIn(parse(readFileSync(file, 'utf8'), file))];
  const schemas = nodes.filter((node) => node.type === 'Property' && /^(in|out)put$/.test(keyOf(node, 'key') ?? ''));
  return normalizedCode(schemas);
}

/** In epoch milliseconds. The global `performance` may be a test's fake, and its origin is the process's. */
function threadStartedAt(): number {
  const { performance } = process.getBuiltinModule('node:perf_hooks');
  return performance.timeOrigin + (isMainThread ? 0 : performance.nodeTiming.environment);
}
