import { pathToFileURL } from 'node:url';
import { test } from 'vitest';
import { newFolder } from '../support/folders.js';
import { expectToInstall } from '../support/new-user.js';
import { cleanCopy, shell } from '../support/packing.js';

test('installed from a git URL, the package runs tasks on threads', { timeout: 300_000 }, async () => {
  const copy = cleanCopy(newFolder());
  shell('git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm test', copy);
  await expectToInstall(`git+${pathToFileURL(copy)}`);
});
