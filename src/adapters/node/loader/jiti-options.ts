// jiti finds and links modules well, but its own compiler ignores tsconfig.json. So each TypeScript file is compiled
// first, and jiti gets the JavaScript.
import { SourceMap } from 'node:module';
import type { Jiti, JitiOptions, TransformOptions, TransformResult } from 'jiti';
import { type Compiled, compile, missingTypeScript } from './compile.ts';
import { compilerOptionsFor, pathOptionsFor } from './tsconfig.ts';

type Position = { line: number; column: number };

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
  const compiled = job.ts ? compile(job.source, job.filename as string) : undefined;
  if (!compiled) return job.ts ? withoutTypeScript(job, babel) : babel.transform(job);
  return babel.transform({ ...job, ts: false, source: compiled.code, babel: { plugins: [onSourceLines(compiled)] } });
}

/** jiti writes metadata too, but gets only the decorators of classes and of their parameters right. */
function withoutTypeScript(job: TransformOptions, babel: Jiti): string {
  const code = babel.transform(job);
  if (code.includes('_applyDecoratedDescriptor(')) throw missingTypeScript(job.filename as string);
  return code;
}

/** A Babel plugin that prints code on the line where it was written, so that a stack trace points into the source. */
function onSourceLines({ map }: Compiled): (babel: never) => object {
  const positions = new SourceMap(map);
  const inSource = ({ line, column }: Position): Position => {
    const { originalLine = 0, originalColumn = 0 } = Object(positions.findEntry(line - 1, column));
    return { line: originalLine + 1, column: originalColumn };
  };
  type Located = { loc?: { start: Position; end: Position } };
  type Babel = { types: { traverseFast(root: unknown, visit: (node: Located) => void): void } };
  return ({ types }: Babel) => ({
    pre({ ast }: { ast: unknown }) {
      types.traverseFast(ast, (node) => {
        if (node.loc) node.loc = { start: inSource(node.loc.start), end: inSource(node.loc.end) };
      });
    },
  });
}
