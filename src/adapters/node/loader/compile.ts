// Turns one TypeScript file into JavaScript that means what tsc would make of it.
import type { SourceMapPayload } from 'node:module';
import { UsageError } from '../../../core/base/errors.ts';
import { requireFile, resolveDependency, resolveFrom } from '../../system/installed-packages.ts';
import { type CompilerOptions, compilerOptionsFor } from './tsconfig.ts';

interface Compiled {
  /** Its imports and exports are as they were written. */
  readonly code: string;
  readonly map: SourceMapPayload;
}

type TypeScript = typeof import('typescript');

/** An `@` that starts a word, outside a line of comment. A mention in a string only costs time. */
const DECORATOR = /^(?!\s*(\*|\/\/|\/\*)).*(?<![\w'"`/])@[\w$(]/m;

/** Whether the file may have anything that jiti would compile differently from tsc. */
export function dependsOnTsconfig(source: string, file: string): boolean {
  const options = compilerOptionsFor(file);
  const hasAssignedFields = !definesFields(options) && /\bclass\b/.test(source);
  const isNewSyntax = DECORATOR.test(source) || /\b(accessor|using) +[\w$#]/.test(source);
  return isNewSyntax || hasAssignedFields || file.endsWith('x') || options.verbatimModuleSyntax === true;
}

/** Gives undefined for a file with legacy decorators that needs TypeScript, where there is none. */
export function compile(source: string, file: string): Compiled | undefined {
  const options = compilerOptionsFor(file);
  if (!needsMetadata(source, options)) return withEsbuild(source, file, options);
  const ts = typeScriptFor(file);
  return ts && withTypeScript(ts, source, file, options);
}

/** esbuild knows no types, so only TypeScript itself can write them down for decorators to read. */
export function needsMetadata(source: string, options: CompilerOptions): boolean {
  return Boolean(options.experimentalDecorators && options.emitDecoratorMetadata) && DECORATOR.test(source);
}

/** Finds the project's TypeScript. Version 7 is native and has no compiler API, so version 6 may be beside it. */
export function typeScriptFor(file: string): TypeScript | undefined {
  for (const name of ['typescript', '@typescript/typescript6']) {
    const path = resolveFrom(name, [file]) ?? resolveDependency(name);
    const found = path ? requireFile<Partial<TypeScript>>(path) : undefined;
    if (found?.transpileModule) return found as TypeScript;
  }
  return undefined;
}

export function missingTypeScript(file: string): UsageError {
  return new UsageError(
    `Cannot compile ${file}: its decorators need a tsconfig.json and, for emitDecoratorMetadata, TypeScript 5 or 6. Run: npm install @typescript/typescript6`,
  );
}

export function withTypeScript(ts: TypeScript, source: string, file: string, given: CompilerOptions): Compiled {
  const { options } = ts.convertCompilerOptionsFromJson(given, '.');
  const { outputText, sourceMapText, diagnostics } = ts.transpileModule(source, {
    fileName: file.replace(/\.[cm]ts$/, '.ts'),
    reportDiagnostics: true,
    compilerOptions: {
      ...options,
      target: ts.ScriptTarget.ES2022,
      useDefineForClassFields: definesFields(given),
      module: ts.ModuleKind.Preserve,
      importHelpers: false,
      inlineSourceMap: false,
      sourceMap: true,
    },
  });
  const fault = diagnostics?.find((one) => one.file);
  if (fault?.file) {
    const { line, character } = fault.file.getLineAndCharacterOfPosition(fault.start ?? 0);
    throw syntaxError(ts.flattenDiagnosticMessageText(fault.messageText, ' '), file, line + 1, character);
  }
  return { code: outputText.replace(/^\/\/# sourceMappingURL=.*/m, ''), map: JSON.parse(sourceMapText as string) };
}

function withEsbuild(source: string, file: string, options: CompilerOptions): Compiled | undefined {
  const path = resolveDependency('esbuild');
  if (!path) throw new UsageError(`Cannot compile ${file}: esbuild is missing. Run: npm install esbuild`);
  try {
    const { code, map } = requireFile<typeof import('esbuild')>(path).transformSync(source, {
      loader: file.endsWith('x') ? 'tsx' : 'ts',
      target: 'node20.19',
      sourcemap: true,
      sourcesContent: false,
      logLevel: 'silent',
      // A project that leaves JSX to its bundler gets what bundlers give, unless the file has a factory at hand.
      jsx: options.jsxFactory || /@jsx |\bReact\b(?!\.[A-Z])/.test(source) ? 'transform' : 'automatic',
      supported: { 'import-assertions': false },
      tsconfigRaw: JSON.stringify({ compilerOptions: { ...options, useDefineForClassFields: definesFields(options) } }),
    });
    return { code, map: JSON.parse(map) };
  } catch (error) {
    const { text, location } = Object(error).errors?.[0] ?? {};
    // A deployment may have left its tsconfig.json behind, and only legacy decorators go on parameters.
    if (/^Parameter decorators/.test(text) && Object.keys(options).length === 0) return undefined;
    throw location ? syntaxError(text, file, location.line, location.column) : error;
  }
}

/** The default follows from `target`. It is worked out here, since the compiler is given this Node as its target. */
function definesFields({ useDefineForClassFields, target = 'esnext' }: CompilerOptions): boolean {
  return useDefineForClassFields ?? !/^es(3|5|6|201\d|202[01])$/i.test(target);
}

function syntaxError(problem: string, file: string, line: number, column: number): SyntaxError {
  return new SyntaxError(`${problem} (${file}:${line}:${column + 1})`);
}
