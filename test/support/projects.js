import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject } from 'vitest';
import { writeFiles } from './folders.js';
import { untilInstalled } from './installed.js';
import { start } from './processes.js';

await untilInstalled(inject('installed'));

const INHERITED = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(TIDEWORK_|NO_COLOR|FORCE_COLOR|npm_)/.test(name)),
);

/** Python's pty gives a program a real terminal. */
const ON_TERMINAL = 'import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))';

/** A user's project, with a space in its path, in which the installed command can be run. */
export function newProject(files = {}, cwd = mkdtempSync(join(inject('installed'), 'my project '))) {
  const bin = join(inject('installed'), 'node_modules/.bin/tidework');
  const wordsOf = (line) => (Array.isArray(line) ? line : line.split(' '));
  const launch = (command, words, env) => start(command, words, { cwd, env: { ...INHERITED, ...env } });
  const project = {
    cwd,
    bin,
    write: (more) => writeFiles(cwd, more),
    read: (file) => readFileSync(join(cwd, file), 'utf8'),
    start: (line, env) => launch(bin, wordsOf(line), env),
    run(line, { env, stdin } = {}) {
      const child = project.start(line, env);
      child.stdin.end(stdin);
      return child.ended;
    },
    /** What a command that must succeed prints, as JSON. */
    async json(line, options) {
      const ended = await project.run(line, options);
      expect(ended).toMatchObject({ code: 0 });
      return JSON.parse(ended.stdout);
    },
    startOnTerminal: (line, env) =>
      launch('python3', ['-c', ON_TERMINAL, bin, ...wordsOf(line)], { TERM: 'xterm', ...env }),
    onTerminal: (line, env) => project.startOnTerminal(line, env).ended,
  };
  project.write(files);
  return project;
}

/** Waits until a running command has logged this. */
export const logs = (child, text) => expect.poll(() => child.output.stderr).toContain(text);

export const linesOf = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
