import { readFileSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { Plugin } from 'esbuild';
import { missingTypeScript, needsMetadata, typeScriptFor, withTypeScript } from '../../adapters/node/loader/compile.ts';
import { compilerOptionsFor } from '../../adapters/node/loader/tsconfig.ts';
import { UsageError } from '../../core/base/errors.ts';

/** A bundled package may call `require`, which a module does not have. */
const BANNER =
  "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);";

/** esbuild follows tsconfig.json in all but `emitDecoratorMetadata`. */
const withDecoratorMetadata: Plugin = {
  name: 'decorator-metadata',
  setup(build) {
    build.onLoad({ filter: /\.[cm]?tsx?$/ }, ({ path }) => {
      const [source, options] = [readFileSync(path, 'utf8'), compilerOptionsFor(path)];
      if (!needsMetadata(source, options)) return undefined;
      const ts = typeScriptFor(path);
      if (!ts) throw missingTypeScript(path);
      return { contents: withTypeScript(ts, source, path, options).code, loader: 'jsx' };
    });
  },
};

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
    plugins: [withDecoratorMetadata],
    banner: { js: BANNER },
    legalComments: 'none',
    logLevel: 'silent',
  }).catch((cause) => {
    const { text = cause.message, location } = cause.errors?.[0] ?? {};
    const place = location ? ` (${location.file}:${location.line})` : '';
    const message = `Cannot bundle ${file}: ${text}${place}. To leave a package to the workers, name it with --external.`;
    throw new UsageError(message, { cause });
  });
  return outputFiles[0]?.text as string;
}
