// A user's project outside the checkout, with the packed package installed in it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, inject, onTestFinished } from 'vitest';
import { freePort } from '../../../scripts/servers.js';
import { root, writeFiles } from '../../support/folders.js';
import { readmeFile } from '../../support/snippets.js';

export const TASKS = readmeFile('tasks.ts');

/** Without what npm and Vitest have set for this run, and with every tool's telemetry and update check off. */
const ENVIRONMENT = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(TIDEWORK_|VITEST|NODE_(ENV|PATH|OPTIONS)$|npm_[^c])/.test(name)),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.startsWith(root))
    .join(delimiter),
  npm_config_local_prefix: undefined,
  npm_config_update_notifier: 'false',
  pnpm_config_update_notifier: 'false',
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  YARN_ENABLE_TELEMETRY: '0',
  NO_COLOR: '1',
};

export const LOOPBACK_ONLY = {
  NODE_OPTIONS: `--require ${JSON.stringify(fileURLToPath(new URL('loopback-only.cjs', import.meta.url)))}`,
};

export class Project {
  folder = mkdtempSync(join(inject('home'), 'project-'));

  constructor(files = {}) {
    this.write({ 'package.json': '{ "private": true }', ...files });
  }

  /** A copy of a folder of `examples`, not yet installed. */
  static ofExample(name) {
    const project = new Project();
    const isBuilt = (path) => /[\\/](node_modules|dist|build|\.\w[\w-]*)$/.test(path);
    cpSync(join(root, 'examples', name), project.folder, { recursive: true, filter: (path) => !isBuilt(path) });
    project.edit('package.json', 'file:../tidework.tgz', `file:${inject('tarball')}`);
    return project;
  }

  /** With install scripts off, which must be enough. */
  async install(...packages) {
    const flags = '--ignore-scripts --no-audit --no-fund --prefer-offline';
    await this.run(`npm install ${flags} "${inject('tarball')}" ${packages.join(' ')}`);
    return this;
  }

  write(files) {
    writeFiles(this.folder, files);
  }

  read(file) {
    return readFileSync(join(this.folder, file), 'utf8');
  }

  edit(file, from, to) {
    expect(this.read(file)).toContain(from);
    this.write({ [file]: this.read(file).replace(from, () => to) });
  }

  /** The command has a process group of its own, so that `stop` also ends what it started. */
  #start(command, env) {
    const child = spawn(command, { shell: true, detached: true, cwd: this.folder, env: { ...ENVIRONMENT, ...env } });
    const output = { stdout: '', all: '' };
    child.stdout.on('data', (text) => (output.stdout += text));
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output.all += text));
    const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
    const stop = (signal = 'SIGKILL') => {
      try {
        process.kill(-child.pid, signal);
      } catch {
        // It has ended.
      }
      return ended;
    };
    return { output, ended, stop };
  }

  /** Gives `{ code, stdout, all }`. */
  attempt(command, env) {
    return this.#start(command, env).ended;
  }

  /** Gives what a command that must succeed prints. */
  async run(command, env) {
    const { code, stdout, all } = await this.attempt(command, env);
    expect(code, `${command}\n${all}`).toBe(0);
    return stdout.trim();
  }

  /** Starts a command that runs for the rest of the test, unless it is stopped. */
  start(command) {
    const started = this.#start(command);
    onTestFinished(() => started.stop());
    return started;
  }

  /** Starts a server on the port in `$PORT`, for the rest of the test. */
  async serve(command, env) {
    const port = await freePort();
    const server = this.#start(command, { PORT: port, HOST: '127.0.0.1', HOSTNAME: '127.0.0.1', ...env });
    onTestFinished(async ({ task }) => {
      await server.stop();
      if (task.result?.state === 'fail') console.log(server.output.all.slice(-3000));
    });
    const url = `http://127.0.0.1:${port}`;
    await expect.poll(() => fetch(`${url}/is-up`), { timeout: 120_000, interval: 200 }).toBeDefined();
    const text = async (path, body) => (await fetch(url + path, body && { method: 'POST', body })).text();
    return { ...server, url, text };
  }
}
