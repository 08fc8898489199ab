import { tsPlugin } from '@sveltejs/acorn-typescript';
import { Parser } from 'acorn';
import { transform } from 'sucrase';
import type { Line } from './messages.ts';

export type Compiled =
  | { readonly version: string; readonly code: string; readonly fault?: undefined }
  | { readonly version: string; readonly fault: Line };

const SYNTAX = { ecmaVersion: 'latest', sourceType: 'module', locations: true } as const;

/** Sucrase blames the start of an arrow function for a mistake inside it, and lets some through, so acorn looks too. */
function toJavaScript(source: string): string {
  let code: string;
  try {
    ({ code } = transform(source, { transforms: ['typescript', 'imports'], disableESTransforms: true }));
  } catch (error) {
    Parser.extend(tsPlugin()).parse(source, SYNTAX);
    throw error;
  }
  Parser.parse(code, SYNTAX);
  return code;
}

export async function compile(source: string): Promise<Compiled> {
  const hash = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(source));
  const version = new DataView(hash).getBigUint64(0).toString(36);
  try {
    return { version, code: toJavaScript(source) };
  } catch (error) {
    const { message, loc } = error as Error & { loc?: { line: number } };
    const text = `SyntaxError: ${message.replace(/ \(\d+:\d+\)$/, '')}`;
    return { version, fault: { level: 'error', text, place: loc && { version, line: loc.line } } };
  }
}
