// Reads the files that stack frames name. Outside Node these functions find nothing.

import { nodeBuiltin } from '../node-builtin.ts';
import { tryOrUndefined } from '../try-or-undefined.ts';

interface Files {
  readFileSync(path: string, encoding: string): string;
  statSync(path: string): { mtimeMs: number };
}

/** The comment that esbuild or rolldown puts above each module, webpack's runtime, or a minified import. */
const SIGN_OF_A_BUNDLE =
  /^\/\/#region \S+\.[cm]?[jt]sx?$|^\/\/ \S+\.[cm]?[jt]sx?\n(import .*\n)*var |__webpack_require__|\}from"tidework|^"use strict";var /m;

/** Gives undefined outside Node, and where a frame names no file that is there. */
function ask<T>(question: (files: Files) => T): T | undefined {
  const files = nodeBuiltin<Files>('fs');
  return files && tryOrUndefined(() => question(files));
}

export function modifiedAt(file: string): number | undefined {
  return ask((files) => files.statSync(file).mtimeMs);
}

export function isBundle(file: string): boolean {
  return SIGN_OF_A_BUNDLE.test(ask((files) => files.readFileSync(file, 'utf8')) ?? '');
}
