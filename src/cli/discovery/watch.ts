import { type FSWatcher, watch } from 'node:fs';
import { dirname, join } from 'node:path';
import { walk } from './walk.ts';

/** Milliseconds to wait for more events, since one save in an editor raises several. */
const DEBOUNCE = 100;
/** Source files, JSON, ignore files, and names with no extension, which may be new folders. */
const WORTH_A_RELOAD = /^[^.].*\.([cm]?[jt]s|[jt]sx|json)$|^\.(git|tidework)ignore$|^[^.]+$/;

/** Calls `reload` after each edit, never twice at once. One watcher for the whole tree would enter node_modules. */
export function watchProject(root: string, files: readonly string[], reload: () => Promise<void>): () => void {
  const watchers = new Map<string, FSWatcher>();
  let timer: NodeJS.Timeout | undefined;
  let reloading = Promise.resolve();
  let stopped = false;

  function foldersNow(): string[] {
    const { folders } = walk(root, { include: [], exclude: [] });
    return [...folders.map((folder) => join(root, folder, '.')), ...files.map(dirname)];
  }

  /** Gives whether there were any new folders. */
  function watchNewFolders(): boolean {
    const now = foldersNow();
    for (const [folder, watcher] of watchers) if (!now.includes(folder) && watchers.delete(folder)) watcher.close();
    const fresh = new Set(now.filter((folder) => !watchers.has(folder)));
    for (const folder of fresh) {
      try {
        const watcher = watch(folder, (_, name) => onChange(name ?? '')).on('error', () => {});
        watchers.set(folder, watcher);
      } catch (error) {
        if (Object(error).code !== 'ENOENT') throw error;
      }
    }
    return fresh.size > 0;
  }

  let edited = false;
  function onChange(name: string): void {
    if (!WORTH_A_RELOAD.test(name)) return;
    edited ||= name.includes('.');
    clearTimeout(timer);
    timer = setTimeout(() => {
      reloading = reloading.then(() => {
        const wanted = !stopped && (watchNewFolders() || edited);
        edited = false;
        return wanted ? reload() : undefined;
      });
    }, DEBOUNCE);
  }

  watchNewFolders();
  return () => {
    stopped = true;
    clearTimeout(timer);
    for (const watcher of watchers.values()) watcher.close();
  };
}
