// A source as text, in whichever encoding it was saved.
import { UsageError } from '../../core/base/errors.ts';
import { piecesOf } from '../io/streams.ts';
import { badData } from '../tables/errors.ts';
import type { Source } from '../tables/types.ts';

/** A row is held whole, so one that never ends must not take all the memory. */
export const LONGEST_ROW = 32 * 2 ** 20;

export async function* textOf(source: Source, encoding: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding);
  let first = true;
  for await (const piece of piecesOf(source)) {
    const text = decoder.decode(piece, { stream: true });
    if (text.includes('\0'))
      throw badData(source.name, undefined, 'It holds a NUL, so it is not text. Save it as CSV, or name its format.');
    yield first ? text.replace(/^\ufeff+/, '') : text;
    first = false;
  }
  yield decoder.decode();
}

/** Text that is not UTF-8 or UTF-16 is taken for Windows-1252, with a warning, since code pages cannot be told apart. */
export async function encodingOf(source: Source, given: string | undefined, warnings: string[]): Promise<string> {
  try {
    if (given) return new TextDecoder(given).encoding;
  } catch {
    throw new UsageError(`There is no encoding "${given}". Try one such as 'utf-8' or 'windows-1250'.`);
  }
  const [first, second] = await source.read(0, Math.min(2, source.size));
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  const [strict, loose] = [new TextDecoder('utf-8', { fatal: true }), new TextDecoder()];
  const passes = (piece?: Uint8Array): boolean => {
    try {
      return strict.decode(piece, { stream: piece !== undefined }) !== undefined;
    } catch {
      return false;
    }
  };
  let [valid, sequences] = [true, 0];
  for await (const piece of piecesOf(source)) {
    valid &&= passes(piece);
    if (sequences < 2) sequences += loose.decode(piece, { stream: true }).match(/[^\0-\x7f\ufffd]/g)?.length ?? 0;
  }
  if (valid && passes()) return 'utf-8';
  // Windows-1252 can look like UTF-8 once by chance, but hardly twice.
  if (sequences >= 2 || first === 0xef) {
    const problem = 'It mixes UTF-8 with another encoding. Save it as UTF-8, or give the option "encoding".';
    throw badData(source.name, undefined, problem);
  }
  warnings.push(
    'The file is not UTF-8, so it was read as Windows-1252. If letters look wrong, give the option "encoding".',
  );
  return 'windows-1252';
}
