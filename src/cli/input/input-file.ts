import { buffer } from 'node:stream/consumers';
import { formatOf, parseDocument } from '../../adapters/node/formats/documents.ts';
import { decodeText, FileError, readText } from '../../adapters/node/formats/text-files.ts';
import type { Shape } from '../../core/model/tasks/shape.ts';

/** `-` is standard input. With no extension to go by, what starts like JSON is tried as that, and then as YAML. */
export async function readInputFile(path: string, shape: Shape): Promise<unknown> {
  const file = path === '-' ? 'standard input' : path;
  const text = path === '-' ? decodeText(await buffer(process.stdin), file) : readText(path);
  const typesAt = (keys: readonly string[]): string[] => shape.at(keys).types.filter((type) => type !== 'null');
  const isText = (keys: readonly string[]): boolean => typesAt(keys).join() === 'string';
  const format = formatOf(path) ?? (/^\s*([{["]|\/[/*])/.test(text) ? 'json' : 'yaml');
  const input = await parseDocument(text, file, format, isText).catch((error) => {
    // Text with a double quote was meant as JSON, and YAML would read a typo in it as something else.
    if (formatOf(path) || format === 'yaml' || /["“”]/.test(text)) throw error;
    return parseDocument(text, file, 'yaml', isText);
  });
  if (input === undefined) throw new FileError(file, undefined, 'it is empty. Give it JSON or YAML.');
  return input;
}
