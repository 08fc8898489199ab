import { transform } from 'sucrase';
import { parse } from '../../../src/adapters/node/source/syntax.ts';
import { versionOfSource } from '../../../src/core/features/registered-code/versions.ts';
import { type Line, SOURCE_NAME } from './messages.ts';

export type Compiled =
  | { readonly version: string; readonly code: string; readonly fault?: undefined }
  | { readonly version: string; readonly fault: Line };

/** Sucrase blames the start of an arrow function for a mistake inside it, and lets some through, so acorn looks too. */
function toJavaScript(source: string): string {
  let code: string;
  try {
    ({ code } = transform(source, { transforms: ['typescript', 'imports'], disableESTransforms: true }));
  } catch (error) {
    parse(source, SOURCE_NAME);
    throw error;
  }
  parse(code, 'compiled.js');
  return code;
}

/** The version is a hash of the source, so changed code is a new version and unchanged code is not. */
export async function compile(source: string): Promise<Compiled> {
  const version = await versionOfSource(source);
  try {
    return { version, code: toJavaScript(source) };
  } catch (error) {
    const { message, loc } = error as Error & { loc?: { line: number } };
    const text = `SyntaxError: ${message.replace(/ \(\d+:\d+\)$/, '')}`;
    return { version, fault: { level: 'error', text, place: loc && { version, line: loc.line } } };
  }
}
