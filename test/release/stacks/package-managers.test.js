// The README's program and the manual's own lines, under each package manager, with no install script.
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { beforeAll, expect, inject, test } from 'vitest';
import { root } from '../../support/folders.js';
import { readmeFile } from '../../support/snippets.js';
import { Project, TASKS } from '../support/stack.js';

const PAGE = readFileSync(join(root, 'docs/reference/installing.md'), 'utf8');

/** The row of its table: how to install, and how to run the program. */
function linesFor(manager) {
  const [, install, run] = new RegExp(`^\\| ${manager} \\| \`(.*?)\` \\| \`(.*?)\` \\|$`, 'm').exec(PAGE);
  return [install.replace('PACKAGE', inject('tarball')), run];
}

let tools;

beforeAll(async () => {
  tools = new Project();
  await tools.run('npm install --no-audit --no-fund pnpm@12.30.1 @yarnpkg/cli-dist@4.18.1');
  await tools.run('npm install --no-audit --no-fund --prefix classic yarn@1.22.22');
});

test.for([
  ['npm', '.', { npm_config_ignore_scripts: 'true' }],
  ['pnpm', '.', {}],
  ['Yarn', '.', { YARN_ENABLE_SCRIPTS: 'false', YARN_ENABLE_IMMUTABLE_INSTALLS: 'false' }],
  ['Yarn', 'classic', { YARN_IGNORE_SCRIPTS: 'true', YARN_DISABLE_SELF_UPDATE_CHECK: 'true', YARN_SILENT: '1' }],
])('the README works under %s (%s)', async ([manager, folder, settings]) => {
  const project = new Project({ 'tasks.ts': TASKS, 'main.mts': readmeFile('main.mts') });
  // Yarn has a registry of its own, and reads none of npm's settings.
  const registry = await project.run('npm config get registry');
  const env = {
    ...settings,
    ...(manager === 'Yarn' && { [folder === 'classic' ? 'YARN_REGISTRY' : 'YARN_NPM_REGISTRY_SERVER']: registry }),
    PATH: [join(tools.folder, folder, 'node_modules/.bin'), await project.run('echo $PATH')].join(delimiter),
  };
  const [install, run] = linesFor(manager);
  await project.run(install, env);
  expect(await project.run(run, env)).toBe('Hello, tide');
  const tidework = run.replace(' exec main.mts', '');
  expect(await project.run(`${tidework} run tasks.ts greet --name tide`, env)).toBe('"Hello, tide"');
});
