import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const FILES = 5000;

const helper = (n) => `export function step${n}(items: readonly { id: string; size: number }[]): number {
  const large = items.filter(({ size }) => size > ${n});
  return large.reduce((sum, { size }) => sum + size, 0);
}\n`;

/** The whole command's time, in milliseconds, when one file in `every` defines a task. Each has about 40 lines. */
export function discover(folder, every) {
  const code = Array.from({ length: 10 }, (_, n) => helper(n)).join('');
  for (let n = 0; n < FILES; n++) {
    const task = `import { task } from 'tidework';\nexport const one = task({ name: 'task${n}' }, step1);\n`;
    mkdirSync(join(folder, `part${n % 100}`), { recursive: true });
    writeFileSync(join(folder, `part${n % 100}/file${n}.ts`), n % every === 0 ? task + code : code);
  }
  const main = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
  const startedAt = performance.now();
  const output = execFileSync(process.execPath, [main, 'discover'], { cwd: folder, encoding: 'utf8' });
  if (!output.includes(`Found ${FILES / every} in ${FILES}`)) throw new Error('Some tasks were not found.');
  return performance.now() - startedAt;
}
