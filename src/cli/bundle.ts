import { basename, dirname, resolve } from 'node:path';
import { UsageError } from '../core/errors.ts';

/** A bundled package may call `require`, which a module does not have. */
const BANNER =
  "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);";

/** A task file with all that it imports but Tidework and the `external` packages, as one module. */
export async function bundle(file: string, external: readonly string[]): Promise<string> {
  const { build } = await import('esbuild');
  const path = resolve(file);
  const { outputFiles } = await build({
    entryPoints: [`./${basename(path)}`],
    // The output names its sources from here, so it is the same wherever the command is run.
    absWorkingDir: dirname(path),
    bundle: true,
    write: false,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: ['tidework', 'tidework/*', ...external],
    banner: { js: BANNER },
    legalComments: 'none',
    logLevel: 'silent',
  }).catch((cause) => {
    const { text = cause.message, location } = cause.errors?.[0] ?? {};
    const place = location ? ` (${location.file}:${location.line})` : '';
    throw new UsageError(
      `Cannot bundle ${file}: ${text}${place}. To leave a package to the workers, name it with --external.`,
      { cause },
    );
  });
  return outputFiles[0]?.text as string;
}
