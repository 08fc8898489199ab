import { execSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));

export const shell = (command, cwd) => execSync(command, { cwd, encoding: 'utf8', stdio: 'pipe' }).trim();

/** The working tree without what git ignores, so that nothing built here can help an install. */
export function cleanCopy(copy) {
  const deleted = shell('git ls-files --deleted', root).split('\n');
  for (const file of shell('git ls-files --cached --others --exclude-standard', root).split('\n')) {
    if (!deleted.includes(file)) cpSync(join(root, file), join(copy, file));
  }
  return copy;
}

/** Gives the path of the tarball. */
export function pack(folder) {
  cpSync(join(root, 'dist'), join(cleanCopy(folder), 'dist'), { recursive: true });
  // The other tests are using this build, so it is packed as it is.
  shell('npm pkg delete scripts.prepare', folder);
  return join(folder, shell('npm pack --silent', folder));
}
