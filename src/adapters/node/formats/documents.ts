// JSON, YAML, TOML and INI. An error gives the line and never its text, which may hold a secret.

import type { JSONVisitor } from 'jsonc-parser';
import { parseIni } from './ini.ts';
import { FileError, lineAt } from './text-files.ts';

type Format = 'json' | 'yaml' | 'toml' | 'ini';

/** Says whether the value at a path is meant as text. There, YAML's `1.10` and `true` stay as they were written. */
type IsText = (path: readonly string[]) => boolean;

export function formatOf(file: string): Format | undefined {
  const extension = /\.(json|jsonc|yaml|yml|toml|ini)$/i.exec(file)?.[1]?.toLowerCase();
  return extension?.replace('jsonc', 'json').replace('yml', 'yaml') as Format | undefined;
}

/** Gives undefined for a file that holds nothing. */
export async function parseDocument(text: string, file: string, format: Format, isText: IsText): Promise<unknown> {
  if (format === 'ini') return parseIni(text, file);
  return format === 'yaml' ? parseYaml(text, file, isText) : (format === 'json' ? parseJson : parseToml)(text, file);
}

function losesDigits(value: unknown, written: string): boolean {
  return typeof value === 'number' && /^[-+]?\d+$/.test(written) && !Number.isSafeInteger(value);
}

const TOO_LONG = 'this number has more digits than can be kept. Put it in quotes.';

/** Comments and trailing commas are allowed. */
async function parseJson(text: string, file: string): Promise<unknown> {
  const { visit, parseTree, getNodeValue, printParseErrorCode } = await import('jsonc-parser');
  const options = { allowTrailingComma: true, allowEmptyContent: true };
  const refuse = (offset: number, problem: string): never => {
    throw new FileError(file, lineAt(text, offset), problem);
  };
  const keys: Set<string>[] = [];
  const visitor: JSONVisitor = {
    onObjectBegin: () => void keys.push(new Set()),
    onObjectEnd: () => keys.pop(),
    onObjectProperty(key, offset) {
      if (keys.at(-1)?.has(key)) refuse(offset, `"${key}" is given twice. Remove one.`);
      keys.at(-1)?.add(key);
    },
    onLiteralValue: (value, offset, length) =>
      losesDigits(value, text.slice(offset, offset + length)) && refuse(offset, TOO_LONG),
    onError(code, offset) {
      const problem = printParseErrorCode(code)
        .replace(/\B[A-Z]/g, ' $&')
        .toLowerCase();
      refuse(offset, `this is not JSON: ${problem}. Text goes in straight double quotes, with \\\\ for a backslash.`);
    },
  };
  visit(text, visitor, options);
  const tree = parseTree(text, [], options);
  // The parser's objects have no prototype. The clone has ordinary ones, which schemas expect.
  return tree && structuredClone(getNodeValue(tree));
}

async function parseYaml(text: string, file: string, isText: IsText): Promise<unknown> {
  const yaml = await import('yaml');
  const document = yaml.parseDocument(text, { prettyErrors: false, merge: true, logLevel: 'error' });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) {
    const problem = fault.code === 'MULTIPLE_DOCS' ? 'a second document starts here' : fault.message;
    throw new FileError(file, lineAt(text, fault.pos[0]), `this is not YAML that can be used: ${problem}.`);
  }
  yaml.visit(document, {
    Scalar(key, node, ancestors) {
      const written = node.source ?? '';
      if (key === 'key' || typeof node.value === 'string' || node.value === null) return;
      const path = ancestors.flatMap((above) =>
        yaml.isPair(above) ? String(above.key) : yaml.isSeq(above) ? '0' : [],
      );
      if (isText(path) || /^0\d+$/.test(written)) node.value = written;
      else if (losesDigits(node.value, written))
        throw new FileError(file, lineAt(text, node.range?.[0] ?? 0), TOO_LONG);
    },
  });
  try {
    return document.contents === null ? undefined : document.toJS();
  } catch (cause) {
    throw new FileError(file, undefined, `its aliases cannot be followed: ${(cause as Error).message}.`);
  }
}

async function parseToml(text: string, file: string): Promise<unknown> {
  const { parse } = await import('smol-toml');
  try {
    return structuredClone(parse(text));
  } catch (error) {
    const { line, message } = error as Error & { line?: number };
    const problem = message.split('\n')[0]?.replace('Invalid TOML document: ', '');
    const advice = "Text goes in straight quotes, and a Windows path in 'single' ones.";
    throw new FileError(file, line, `this is not TOML: ${problem}. ${advice}`);
  }
}

/** The line of a key, found by looking for each step of its path in turn. */
export function lineOfKey(text: string, path: readonly string[]): number | undefined {
  const code = text.replace(/^[ \t]*([#;]|\/\/).*/gm, (comment) => ' '.repeat(comment.length));
  let at = 0;
  for (const key of path) {
    const pattern = `(?<=(^|[{,.[])\\s*["']?)${key.replace(/\W/g, '\\$&')}["']?\\s*[=:.[\\]]`;
    const found = code.slice(at).search(new RegExp(pattern, 'm'));
    if (found < 0) return undefined;
    at += found;
  }
  return lineAt(text, at);
}
