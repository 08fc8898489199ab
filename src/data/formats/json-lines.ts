import { toJson } from '../../core/base/codec/to-json.ts';
import { messageOf } from '../../core/base/errors.ts';
import { coerceRow, namesOf, pick } from '../tables/coerce.ts';
import { fieldOf } from '../tables/columns.ts';
import { badData } from '../tables/errors.ts';
import { Inference } from '../tables/infer.ts';
import type { ReadOptions, Source, Table } from '../tables/types.ts';
import { encodingOf, LONGEST_ROW, textOf } from './text.ts';

const LONG = /[\d.]{16}/;

/** A whole number that JavaScript would round makes its column text. */
const wouldRound = (token: string): boolean =>
  /^-?\d+$/.test(token) && String(Number(token)) !== token && token !== '-0';

/** Once the types are known, any long number can go to its column as text, so that a decimal keeps its digits too. */
const isLong = (token: string): boolean => !token.startsWith('"') && LONG.test(token);

function parse(line: string, asText: (token: string) => boolean): unknown {
  const quoted = (token: string): string => (asText(token) ? `"${token}"` : token);
  return JSON.parse(LONG.test(line) ? line.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][\d.e+-]*/gi, quoted) : line);
}

export async function read(source: Source, { types, encoding: given }: ReadOptions): Promise<Table> {
  const warnings: string[] = [];
  const encoding = await encodingOf(source, given, warnings);
  async function* each<T>(asText: (token: string) => boolean, use: (row: unknown) => T): AsyncGenerator<T[]> {
    let [rest, number] = ['', 0];
    const used = (line: string): T[] => {
      number++;
      try {
        return line.trim() ? [use(parse(line, asText))] : [];
      } catch (error) {
        throw badData(source.name, number, messageOf(error));
      }
    };
    for await (const text of textOf(source, encoding)) {
      const lines = (rest + text).split('\n');
      rest = lines.pop() as string;
      yield lines.flatMap(used);
      if (rest.length > LONGEST_ROW) throw badData(source.name, number + 1, 'The line is over 32 MiB long.');
    }
    yield used(rest);
  }
  const inference = new Inference(types);
  for await (const _ of each(wouldRound, (row) => inference.see(row)));
  const { schema } = inference;
  return {
    schema,
    warnings: [...warnings, ...inference.warnings],
    batches(names) {
      const wanted = pick(schema, names);
      return each(isLong, (row) => coerceRow(wanted, ({ name }) => fieldOf(row, name)));
    },
  };
}

export async function* write({ schema, batches }: Table): AsyncGenerator<Uint8Array> {
  for await (const rows of batches(namesOf(schema)))
    yield new TextEncoder().encode(rows.map((row) => `${JSON.stringify(toJson(row))}\n`).join(''));
}
