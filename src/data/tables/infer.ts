// The types of columns, from their values.
import { isA } from '../../core/base/kinds.ts';
import { suggest } from '../../core/base/options/suggest.ts';
import { type Column, type ColumnType, type ColumnTypes, fieldOf, nameOf } from './columns.ts';
import { cutWarning, finerTimeIn } from './times.ts';

export const isInt32 = (value: unknown): boolean => Object.is(value, Number(value) | 0);

export const isRecord = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));

function typeOf(value: unknown): ColumnType {
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'number') return isInt32(value) ? 'int32' : 'float64';
  if (typeof value === 'bigint') return value >= 2n ** 63n ? 'uint64' : 'int64';
  if (typeof value === 'string' || typeof value === 'boolean') return typeof value as 'string';
  if (isA(value, 'Date')) return 'timestamp';
  if (isA(value, 'Uint8Array')) return 'bytes';
  const common = (items: Iterable<unknown>): ColumnType => Array.from(items, typeOf).reduce(merged, 'null');
  if (Array.isArray(value)) return { list: common(value) };
  if (isA(value, 'Map')) return { map: [common(value.keys()), common(value.values())] };
  if (isRecord(value)) return { struct: Object.entries(value).map(([name, item]) => ({ name, type: typeOf(item) })) };
  throw new TypeError(
    `a table cannot hold ${typeof value === 'object' ? `an instance of ${value.constructor?.name}` : `a ${typeof value}`}`,
  );
}

function merged(one: ColumnType, other: ColumnType): ColumnType {
  if (one === other || other === 'null') return one;
  if (one === 'null') return other;
  if (typeof one === 'string' || typeof other === 'string') {
    const pair = [one, other].sort().join();
    if (pair === 'float64,int32' || pair === 'int64,uint64') return pair === 'float64,int32' ? 'float64' : 'uint64';
  } else if ('list' in one && 'list' in other) return { list: merged(one.list, other.list) };
  else if ('map' in one && 'map' in other)
    return { map: [merged(one.map[0], other.map[0]), merged(one.map[1], other.map[1])] };
  else if ('struct' in one && 'struct' in other) {
    const types = new Map(one.struct.map(({ name, type }) => [name, type]));
    for (const { name, type } of other.struct) types.set(name, merged(types.get(name) ?? 'null', type));
    return { struct: Array.from(types, ([name, type]) => ({ name, type })) };
  }
  throw new TypeError(`it has both ${nameOf(one)} and ${nameOf(other)}`);
}

/** Learns a schema from rows, one at a time. */
export class Inference {
  readonly #given: ColumnTypes;
  readonly #types = new Map<string, ColumnType>();
  /** By column, the warning that its times are cut. */
  readonly #cuts = new Map<string, string>();

  constructor(given: ColumnTypes = {}) {
    this.#given = given;
  }

  /** Throws a TypeError that names the column. */
  see(row: unknown): void {
    if (!isRecord(row)) throw new TypeError('A row must be a plain object.');
    for (const [name, value] of Object.entries(row as object)) {
      const given = fieldOf(this.#given, name) as ColumnType | undefined;
      const finer = given && !this.#cuts.has(name) && finerTimeIn(value, given);
      if (finer) this.#cuts.set(name, cutWarning(name, given, finer));
      try {
        this.#types.set(name, given ?? merged(this.#types.get(name) ?? 'null', typeOf(value)));
      } catch (error) {
        throw new TypeError(
          `The column "${name}" has no type, since ${(error as Error).message}. Mend it, or name its type in "types".`,
        );
      }
    }
  }

  /** Rows may all lack an optional field, so a name that none has is not refused. */
  get warnings(): string[] {
    const seen = [...this.#types.keys()];
    const absent = seen.length > 0 ? Object.keys(this.#given).filter((name) => !this.#types.has(name)) : [];
    const warningOf = (name: string): string =>
      `"types" names "${name}", which no row has, so it is all null. ${suggest(name, seen, 'They have')}`;
    return [...absent.map(warningOf), ...this.#cuts.values()];
  }

  get schema(): Column[] {
    return Array.from(new Map([...this.#types, ...Object.entries(this.#given)]), ([name, type]) => ({ name, type }));
  }
}
