import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { newFolder, root, writeFiles } from './folders.js';
import { start } from './processes.js';

/** A folder with these files, from which this checkout can be imported as `tidework`. */
export function linkedProject(files) {
  const cwd = writeFiles(newFolder(), files);
  mkdirSync(join(cwd, 'node_modules'), { recursive: true });
  symlinkSync(root, join(cwd, 'node_modules/tidework'), 'junction');
  return cwd;
}

/** Runs Node in a folder, outside the test runner's loader. Gives the lines that it prints. */
export async function linesOf(cwd, words = ['main.mjs'], env = {}) {
  const { code, stdout, stderr } = await start(process.execPath, words, { cwd, env: { ...process.env, ...env } }).ended;
  expect(code, stderr).toBe(0);
  return stdout.trimEnd().split('\n');
}
