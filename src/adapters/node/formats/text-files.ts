// The one place where the files that people write become text.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { hasCode, messageOf, TideworkError } from '../../../core/base/errors.ts';

/** A file of settings or of input is wrong, or could mean two things. */
export class FileError extends TideworkError {
  /** @internal */
  static override tideworkName = 'FileError';

  constructor(file: string, line: number | undefined, problem: string, options?: ErrorOptions) {
    super('FILE', `${file}${line ? `:${line}` : ''}: ${problem}`, options);
  }
}

export function readText(path: string, shown = path): string {
  let bytes: Uint8Array;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    const problem = hasCode(cause, 'ENOENT') ? 'there is no such file' : `it cannot be read (${messageOf(cause)})`;
    throw new FileError(shown, undefined, `${problem}. Check the path.`, { cause });
  }
  return decodeText(bytes, shown);
}

/** Takes UTF-8 and UTF-16, with or without a byte-order mark, and ends every line with a line feed. */
export function decodeText(bytes: Uint8Array, file: string): string {
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding)
    .decode(bytes)
    .replace(/^\ufeff+/, '')
    .replace(/\r+\n|\r/g, '\n');
  const sound = encoding === 'utf-8' ? isUtf8(bytes) : bytes.length % 2 === 0;
  const fault = text.search(sound ? /\0/ : /[\0\ufffd]/);
  if (fault < 0) return text;
  const problem =
    text[fault] === '\0'
      ? 'it holds a NUL, so it is not text or mixes encodings'
      : 'it is not UTF-8, and its code page cannot be told';
  throw new FileError(file, lineAt(text, fault), `${problem}. Save it as UTF-8.`);
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : 'utf-8';
}
