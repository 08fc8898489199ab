import type { Command } from 'commander';
import { ownManifest } from '../adapters/system/installed-packages.ts';
import { conceal } from '../core/base/secrets.ts';
import { artifactsCommand } from './commands/artifacts.ts';
import { backupCommand } from './commands/backup.ts';
import { cacheCommand } from './commands/cache.ts';
import { changeCommands } from './commands/change-jobs.ts';
import { checkCommand } from './commands/check.ts';
import { configCommand } from './commands/config.ts';
import { discoverCommand } from './commands/discover.ts';
import { execCommand } from './commands/exec.ts';
import { initCommand } from './commands/init.ts';
import { inspectCommand } from './commands/inspect.ts';
import { jobCommands } from './commands/jobs.ts';
import { migrateCommand } from './commands/migrate.ts';
import { pluginCommand, pluginsOwnCommands } from './commands/plugin.ts';
import { queuesCommand } from './commands/queues.ts';
import { registerCommand } from './commands/register.ts';
import { runCommand } from './commands/run.ts';
import { schedulesCommand } from './commands/schedules.ts';
import { serveCommand } from './commands/serve.ts';
import { graphCommand, tasksCommand } from './commands/tasks.ts';
import { schedulerCommand, workerCommand } from './commands/worker.ts';
import { workersCommand } from './commands/workers.ts';
import { print } from './output/print.ts';
import { block } from './output/text.ts';
import { command, flagsOf } from './session/session.ts';

function builtIn(): Command[] {
  return [
    initCommand(),
    runCommand(),
    execCommand(),
    workerCommand(),
    schedulerCommand(),
    serveCommand(),
    migrateCommand(),
    backupCommand(),
    checkCommand(),
    registerCommand(),
    discoverCommand(),
    tasksCommand(),
    graphCommand(),
    ...jobCommands(),
    inspectCommand(),
    ...changeCommands(),
    queuesCommand(),
    workersCommand(),
    cacheCommand(),
    schedulesCommand(),
    artifactsCommand(),
    pluginCommand(),
    configCommand(),
  ];
}

function configured(one: Command): Command {
  for (const inner of one.commands) configured(inner);
  return one.exitOverride().configureOutput({
    writeOut: (text) => print(block(text.trimEnd(), '')),
    outputError: (text, write) => write(block(conceal(text), '')),
  });
}

function newProgram(commands: readonly Command[]): Command {
  const program = command('tidework', 'Background jobs and workflows that survive a crash.');
  for (const one of commands) program.enablePositionalOptions().addCommand(one);
  return configured(program.version(ownManifest().version));
}

export async function runProgram(words: string[]): Promise<void> {
  const commands = builtIn();
  const probe = configured(command('tidework', ''));
  const [name = '--help'] = [...Object.values(probe.parseOptions(words))].flat();
  const isBuiltIn = commands.some((one) => [one.name(), ...one.aliases()].includes(name));
  // Plugins are the user's code, so they are loaded only where their commands could matter.
  if (!isBuiltIn && !/^(-V|--version)$/.test(name)) {
    const taken = commands.map((one) => one.name());
    const own = pluginsOwnCommands(flagsOf(probe), taken);
    commands.push(...(await (/^(-h|--help|help)$/.test(name) ? own.catch(() => []) : own)));
  }
  await newProgram(commands).parseAsync(words, { from: 'user' });
}
