// jiti finds and links modules well, but its own compiler ignores tsconfig.json. So a TypeScript file whose meaning
// depends on that is compiled first, and jiti gets the JavaScript.

import type { Jiti, JitiOptions, TransformOptions, TransformResult } from 'jiti';
import { compile, dependsOnTsconfig, missingTypeScript } from './compile.ts';
import { asInSource } from './source-positions.ts';
import { compilerOptionsFor, pathOptionsFor } from './tsconfig.ts';

/** The options with which jiti loads `entry`, and all that it imports. */
export function followingTsconfig(entry: string, newJiti: (options: JitiOptions) => Jiti): JitiOptions {
  const jsx = entry.endsWith('x');
  const babel = newJiti({ fsCache: false, jsx });
  const cache = newJiti({ jsx, transform: (job) => ({ code: translate(job, babel) }) });
  return {
    jsx,
    ...pathOptionsFor(entry),
    fsCache: false,
    // jiti's cache goes by a file's text, so the options that also decide its output are added to that text.
    transform(job): TransformResult {
      const options = job.ts ? JSON.stringify(compilerOptionsFor(job.filename as string)) : '';
      return { code: cache.transform({ ...job, source: `${job.source}\n// ${options}` }) };
    },
  };
}

function translate(job: TransformOptions, babel: Jiti): string {
  const file = job.filename as string;
  if (!job.ts || !dependsOnTsconfig(job.source, file)) return babel.transform(job);
  const compiled = compile(job.source, file);
  if (!compiled) return withoutTypeScript(job, babel);
  return babel.transform({ ...job, ts: false, source: compiled.code, babel: { plugins: [asInSource(compiled.map)] } });
}

/** jiti writes metadata too, but gets only the decorators of classes and of their parameters right. */
function withoutTypeScript(job: TransformOptions, babel: Jiti): string {
  const code = babel.transform(job);
  if (code.includes('_applyDecoratedDescriptor(')) throw missingTypeScript(job.filename as string);
  return code;
}
