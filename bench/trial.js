// Runs one trial in an empty folder, and prints its figure, or its figures by name, as the last line.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const [file, name, ...rest] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'tidework-bench-'));
try {
  console.log(JSON.stringify(await (await import(`./trials/${file}.js`))[name](folder, ...rest)));
} finally {
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
