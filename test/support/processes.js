import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { newFolder, root } from './folders.js';

export const tasksModule = join(root, 'test/fixtures/tasks.ts');

/** Starts a program that is killed when the test ends. `ended` gives its exit code or signal, and its output. */
export function start(command, args, options) {
  const child = spawn(command, args, { cwd: root, ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (output[name] += text));
  const ended = once(child, 'close').then(([code, signal]) => ({ code: code ?? signal, ...output }));
  onTestFinished(() => child.kill('SIGKILL') && ended);
  return Object.assign(child, { output, ended });
}

/** Starts a development dependency's command. Through npx it would cost a start of npm too. */
export const startTool = (name, args) => start(join(root, 'node_modules/.bin', name), args);

/** Source text that calls `script` with `input`, plus `createApp` and the path of the fixture tasks as `module`. */
export function scriptText(script, input) {
  const given = JSON.stringify({ module: tasksModule, ...input });
  return `import { createApp } from 'tidework/node'; await (${script})({ createApp, ...${given} });`;
}

/** Runs a function in a new Node process. It cannot see the test's variables. */
export function startScript(script, input, options) {
  return start(process.execPath, ['--no-warnings', '--input-type=module', '-e', scriptText(script, input)], options);
}

export function startWorker(store, options) {
  const script = async ({ createApp, module, store, options }) => {
    await (await createApp({ store })).work({ module, threads: 1, ...options });
    console.log('working');
  };
  return startScript(script, { store, options });
}

/** A file for the fixture tasks to write in, and a way to read its lines. */
export function newNotes() {
  const notes = join(newFolder(), 'notes');
  writeFileSync(notes, '');
  return { notes, lines: () => readFileSync(notes, 'utf8').split('\n').slice(0, -1) };
}
