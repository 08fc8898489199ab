// TypeScript's language service, over the declarations that the package ships.
import declarations from 'virtual:declarations';
import { createSystem, createVirtualTypeScriptEnvironment } from '@typescript/vfs';
import { expose } from 'comlink';
import ts from 'typescript';
import { COMPILER_OPTIONS } from './settings.js';

const FILE = '/playground.ts';

export interface Span {
  readonly from: number;
  readonly to: number;
}

/** A signature, and its doc comment. */
export interface Description {
  readonly signature: string;
  readonly comment: string;
}

const system = createSystem(new Map(Object.entries({ ...declarations, [FILE]: '\n' })));
const { options } = ts.convertCompilerOptionsFromJson(COMPILER_OPTIONS, '/');
const environment = createVirtualTypeScriptEnvironment(system, [FILE], ts, options);
let current = '';

function serviceFor(code: string): ts.LanguageService {
  // The environment takes an empty file for a missing one.
  if (code !== current) environment.updateFile(FILE, code || '\n');
  current = code;
  return environment.languageService;
}

function describe({ displayParts, documentation }: ts.QuickInfo | ts.CompletionEntryDetails): Description {
  return { signature: ts.displayPartsToString(displayParts), comment: ts.displayPartsToString(documentation) };
}

const language = {
  errors(code: string): (Span & { message: string })[] {
    const service = serviceFor(code);
    const found = [...service.getSyntacticDiagnostics(FILE), ...service.getSemanticDiagnostics(FILE)];
    return found.map(({ start = 0, length = 0, messageText }) => ({
      from: Math.min(start, code.length),
      to: Math.min(start + length, code.length),
      message: ts.flattenDiagnosticMessageText(messageText, '\n'),
    }));
  },

  hover(code: string, at: number): (Span & Description) | undefined {
    const info = serviceFor(code).getQuickInfoAtPosition(FILE, at);
    return info && { from: info.textSpan.start, to: ts.textSpanEnd(info.textSpan), ...describe(info) };
  },

  /** The lower a name's rank, the likelier it is. */
  completions(code: string, at: number): { name: string; kind: string; rank: number }[] {
    const { entries = [] } = serviceFor(code).getCompletionsAtPosition(FILE, at, {}) ?? {};
    return entries.map(({ name, kind, sortText }) => ({ name, kind, rank: Number.parseInt(sortText, 10) || 99 }));
  },

  completionDetails(code: string, at: number, name: string): Description | undefined {
    const details = serviceFor(code).getCompletionEntryDetails(FILE, at, name, {}, undefined, {}, undefined);
    return details && describe(details);
  },
};

export type Language = typeof language;

expose(language);
postMessage('ready');
