import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const SKIPPED = new Set(['.git', '.tidework', 'node_modules']);

export interface FoundFile {
  path: string;
  /** It changes when the file does. */
  version: string;
}

/** The regular files under a folder. Links are not followed. */
export function* filesIn(folder: string, onError: (path: string, error: Error) => void): Generator<FoundFile> {
  const attempt = <T>(path: string, read: () => T): T | undefined => {
    try {
      return read();
    } catch (error) {
      onError(path, error as Error);
    }
  };
  for (const entry of attempt(folder, () => readdirSync(folder, { withFileTypes: true })) ?? []) {
    const path = join(folder, entry.name);
    if (entry.isDirectory() && !SKIPPED.has(entry.name)) yield* filesIn(path, onError);
    const stats = entry.isFile() && attempt(path, () => statSync(path));
    if (stats) yield { path, version: `${stats.size}:${stats.mtimeMs}` };
  }
}
