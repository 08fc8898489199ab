import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { UsageError } from '../../../core/base/errors.ts';
import { isA } from '../../../core/base/kinds.ts';
import { aName, type Check } from '../../../core/base/options/check-options.ts';
import type { SchemaOutput, TaskOf, TypedOptions } from '../../../core/contracts/task.ts';
import { type ProgramOptions, programTask, someWords } from './program-task.ts';

export interface ProcessTaskOptions<Input = unknown> extends ProgramOptions<Input> {
  /** The program and its arguments. No shell reads them. */
  readonly command: readonly string[];
  /** Default: the worker's. */
  readonly cwd?: string | URL | undefined;
}

const aFolder: Check<string> = (value, label) => (isA(value, 'URL') ? fileURLToPath(value) : aName()(value, label));

/**
 * Defines a task that any program does: JSON on stdin, JSON on stdout, and stderr into the job's log.
 *
 * @example
 * import { processTask } from 'tidework/node';
 * export const reverse = processTask({
 *   name: 'reverse',
 *   command: ['python3', 'reverse.py'],
 *   cwd: new URL('.', import.meta.url),
 * });
 */
export function processTask<
  InputSchema extends StandardSchemaV1 | undefined = undefined,
  OutputSchema extends StandardSchemaV1 | undefined = undefined,
  const Stored extends boolean = true,
>(
  options: ProcessTaskOptions<NoInfer<SchemaOutput<InputSchema, unknown>>> &
    TypedOptions<InputSchema, OutputSchema, Stored>,
): TaskOf<InputSchema, OutputSchema, Stored, unknown, unknown> {
  return programTask('processTask', options, { command: someWords, cwd: aFolder }, ({ command, cwd }, owner) => {
    if (!command?.[0]) throw new UsageError(`${owner} needs a command, such as ['python3', 'main.py'].`);
    return {
      launch: ({ inputs, outputs }, variables) => ({
        command,
        cwd,
        env: { ...inherited(), ...variables, TIDEWORK_INPUT_DIR: inputs, TIDEWORK_OUTPUT_DIR: outputs },
      }),
      async version() {
        const hash = createHash('sha256').update(JSON.stringify([command, options.env]));
        for (const word of command) hash.update(await readFile(resolve(cwd ?? '.', word)).catch(() => ''));
        return hash.digest('hex');
      },
    };
  });
}

/** The worker's environment without Tidework's variables, which hold the store's password and the server's token. */
function inherited(): Record<string, string | undefined> {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^TIDEWORK_/i.test(name)));
}
