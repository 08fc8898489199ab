import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tryOrUndefined } from '../../core/base/try-or-undefined.ts';
import type { Discovered } from './discover.ts';
import type { Patterns } from './walk.ts';

export const MANIFEST = '.tidework/manifest.json';

const SIGNS = { added: '+', changed: '~', removed: '-' } as const;

interface Manifest extends Patterns {
  readonly format: 1;
  readonly tasks: readonly Discovered[];
}

type Changes = Record<'added' | 'changed' | 'removed', Discovered[]>;

/** A damaged manifest counts as missing, since it can always be made again. */
export function readManifest(root: string): Manifest | undefined {
  return tryOrUndefined(() => {
    const manifest: Manifest = JSON.parse(readFileSync(join(root, MANIFEST), 'utf8'));
    const { format, tasks, include, exclude } = manifest;
    const texts = [...include, ...exclude, ...tasks.map(({ file }) => file)];
    return format === 1 && texts.every((text) => typeof text === 'string') ? manifest : undefined;
  });
}

export function writeManifest(root: string, { include, exclude }: Patterns, tasks: readonly Discovered[]): void {
  const path = join(root, MANIFEST);
  const manifest: Manifest = { format: 1, include, exclude, tasks };
  mkdirSync(dirname(path), { recursive: true });
  // The file is replaced by a rename, since several workers may start at once.
  writeFileSync(`${path}.${process.pid}`, `${JSON.stringify(manifest, null, 2)}\n`);
  renameSync(`${path}.${process.pid}`, path);
}

/** A move within a file is no change. */
export function changesSince(manifest: Manifest | undefined, tasks: readonly Discovered[]): Changes {
  const keyOf = (task: Discovered): string => task.name ?? `${task.file}#${task.export}`;
  const summary = (task: Discovered | undefined): string =>
    JSON.stringify([task?.file, task?.export, task?.form, task?.description]);
  const before = new Map(manifest?.tasks.map((task) => [keyOf(task), task]));
  const now = new Set(tasks.map(keyOf));
  return {
    added: tasks.filter((task) => !before.has(keyOf(task))),
    changed: tasks.filter((task) => before.has(keyOf(task)) && summary(before.get(keyOf(task))) !== summary(task)),
    removed: [...before.values()].filter((task) => !now.has(keyOf(task))),
  };
}

export function changeLines(changes: Changes): (readonly [sign: '+' | '~' | '-', task: Discovered])[] {
  const kinds = ['added', 'changed', 'removed'] as const;
  return kinds.flatMap((kind) => changes[kind].map((task) => [SIGNS[kind], task] as const));
}
