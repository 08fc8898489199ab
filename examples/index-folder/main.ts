// Hashes and counts the words of every file in a folder. Kill it at any point, and the next run carries on.
import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { createApp } from 'tidework/node';
import { filesIn } from './files.ts';
import { progressBar } from './progress-bar.ts';
import { indexFile } from './tasks.ts';

const [given] = process.argv.slice(2);
// npm runs scripts in the package's folder, and says in INIT_CWD where the user was.
const folder = given ? resolve(process.env.INIT_CWD ?? '.', given) : process.cwd();
if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
  console.error(`${folder} is not a folder. Usage: npm start -- [FOLDER]`);
  process.exit(2);
}

const digest = (text: string): string => createHash('sha256').update(text).digest('base64url');
const problems: string[] = [];
const complain = (path: string, error: Error): void =>
  void problems.push(`Cannot read ${JSON.stringify(path)}: ${error.message}`);

const app = await createApp({ namespace: digest(folder) });
const files = [...filesIn(folder, complain)];
const jobs = await Promise.all(
  files.map(async ({ path, version }) => {
    // The same id gives the stored job, so a file is read again only when it has changed.
    const job = await indexFile.delay(
      { name: relative(folder, path), file: path },
      { id: digest(`${version} ${path}`) },
    );
    const state = (await job.get())?.state;
    if (state === 'failed') await job.retry();
    return { path, job, doneBefore: state === 'succeeded' };
  }),
);

// With a short lease, the jobs that a killed run held are soon free.
await app.work({ module: new URL('./tasks.ts', import.meta.url), lease: '3s' });
const tick = progressBar(jobs.length);
const outcomes = await Promise.all(
  jobs.map(({ path, job }) =>
    job
      .result()
      .catch((error) => complain(path, error.cause ?? error))
      .finally(tick),
  ),
);
await app.close();

const results = outcomes.filter((result) => result !== undefined);
const count = (number: number): string => number.toLocaleString('en');
const total = (field: 'words' | 'bytes'): string => count(results.reduce((sum, result) => sum + result[field], 0));
const doneBefore = count(jobs.filter((job) => job.doneBefore).length);
for (const problem of problems) console.error(problem);
console.log(`Indexed ${folder}`);
console.log(
  `${count(results.length)} files (${doneBefore} done earlier), ${total('words')} words, ${total('bytes')} bytes`,
);
process.exitCode = problems.length > 0 ? 1 : 0;
