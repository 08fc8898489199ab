import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Command } from 'commander';
import { importFile } from '../../adapters/node/loader/import-file.ts';
import { UsageError } from '../../core/base/errors.ts';

export function execCommand(): Command {
  return new Command('exec')
    .description('Run a TypeScript program, which is loaded as task files are')
    .argument('<file>', 'the program')
    .argument('[arguments...]', 'its own arguments')
    .passThroughOptions()
    .action(exec);
}

/** The program takes over the process, which ends as it would under `node`. So the promise never settles. */
function exec(file: string, words: string[]): Promise<never> {
  if (!existsSync(file)) throw new UsageError(`There is no file ${file}. Give the path of a program.`);
  const path = resolve(file);
  process.argv.splice(1, Infinity, path, ...words);
  void importFile(path);
  return new Promise(() => {});
}
