import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { print, printJson } from '../output/print.ts';
import { escaped } from '../output/text.ts';
import { command, flagsOf } from '../session/session.ts';

const TASKS = `import { eager, task } from 'tidework';

export const greet = task({ name: 'greet', retries: 3 }, ({ name = 'world' }: { name?: string }, ctx) => {
  ctx.log(\`Greeting \${name}\`);
  return \`Hello, \${name}\`;
});

// Each call is a job of its own, and a run that is killed resumes where it stopped.
export const greetAll = eager({ name: 'greetAll' }, ({ names }: { names: string[] }, ctx) =>
  ctx.map(greet, names.map((name) => ({ name }))),
);
`;

const CONFIG = `# Flags, TIDEWORK_* variables and .env all beat this file. "tidework config" shows every setting.
store = "sqlite:.tidework/jobs.db"

# Chosen with --profile production.
[profiles.production]
concurrency = 50
`;

const NEXT_STEPS = `
Try:
  npx tidework run tasks.ts greet --name tide
  npx tidework run tasks.ts greetAll --names '["ebb", "flow"]'
  npx tidework jobs
  npx tidework worker --watch`;

export function initCommand(): Command {
  return command('init', 'Write a task file and its settings')
    .argument('[folder]', 'where', '.')
    .action(function (folder: string) {
      const { written, kept } = init(folder);
      if (flagsOf(this).json) return printJson({ written, kept });
      const lines = [
        ...written.map((name) => `Wrote ${join(folder, name)}`),
        ...kept.map((name) => `Kept ${join(folder, name)}`),
      ];
      print(lines.map(escaped).join('\n') + (written.includes('tasks.ts') ? `\n${NEXT_STEPS}` : ''));
    });
}

/** Nothing that exists is replaced. */
function init(folder: string): { written: string[]; kept: string[] } {
  mkdirSync(folder, { recursive: true });
  const settings = readdirSync(folder).find((name) => name.startsWith('tidework.config.'));
  const files = { 'tasks.ts': TASKS, [settings ?? 'tidework.config.toml']: CONFIG };
  const kept = Object.keys(files).filter((name) => existsSync(join(folder, name)));
  const written = Object.keys(files).filter((name) => !kept.includes(name));
  for (const name of written) writeFileSync(join(folder, name), files[name] as string, { flag: 'wx' });

  // The folder ignores itself, which leaves the user's own .gitignore alone.
  mkdirSync(join(folder, '.tidework'), { recursive: true });
  writeFileSync(join(folder, '.tidework/.gitignore'), '*\n');
  return { written, kept };
}
