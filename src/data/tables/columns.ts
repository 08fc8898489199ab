interface Values {
  /** A column that has only nulls, and so no type. */
  null: null;
  boolean: boolean;
  int32: number;
  int64: bigint;
  uint64: bigint;
  float64: number;
  string: string;
  bytes: Uint8Array;
  /** Midnight in UTC. */
  date: Date;
  timestamp: Date;
}

/** A decimal's values are text, such as `'12.50'`, which loses no digit. Any value may be null. */
export type ColumnType =
  | keyof Values
  | { readonly decimal: readonly [precision: number, scale: number] }
  | { readonly list: ColumnType }
  | { readonly struct: readonly Column[] }
  | { readonly map: readonly [key: ColumnType, value: ColumnType] };

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
}

export type Row = Record<string, unknown>;

export type ColumnTypes = Readonly<Record<string, ColumnType>>;

type ValueOf<Type> = Type extends keyof Values
  ? Values[Type]
  : Type extends { decimal: unknown }
    ? string
    : Type extends { list: infer Item }
      ? (ValueOf<Item> | null)[]
      : unknown;

export type RowOf<Types extends ColumnTypes> = { -readonly [Name in keyof Types]: ValueOf<Types[Name]> | null };

const SIMPLE = 'null boolean int32 int64 uint64 float64 string bytes date timestamp'.split(' ');

export function isColumnType(type: unknown): type is ColumnType {
  const { decimal, list, struct, map } = Object(type);
  if (Array.isArray(decimal)) {
    const [precision, scale] = decimal;
    const isPair = decimal.length === 2 && decimal.every(Number.isInteger);
    return isPair && precision > 0 && precision <= 76 && scale >= 0 && scale <= precision;
  }
  if (Array.isArray(struct))
    return struct.every((field) => typeof field?.name === 'string' && isColumnType(field.type));
  if (Array.isArray(map)) return map.length === 2 && map.every(isColumnType);
  return list ? isColumnType(list) : SIMPLE.includes(type as string);
}

export function nameOf(type: ColumnType): string {
  if (typeof type === 'string') return type;
  if ('decimal' in type) return `decimal(${type.decimal.join(', ')})`;
  if ('struct' in type)
    return `struct<${type.struct.map((field) => `${field.name}: ${nameOf(field.type)}`).join(', ')}>`;
  return 'list' in type ? `list<${nameOf(type.list)}>` : `map<${type.map.map(nameOf).join(', ')}>`;
}

/** Own fields only, so that a column can be named `constructor`. */
export const fieldOf = (row: unknown, name: string): unknown =>
  Object.hasOwn(Object(row), name) ? (row as Row)[name] : undefined;

/** Builds a row from entries, so that a column can be named `__proto__`. */
export function rowOf<Named extends { readonly name: string }>(
  columns: readonly Named[],
  value: (column: Named, index: number) => unknown,
): Row {
  return Object.fromEntries(columns.map((column, index) => [column.name, value(column, index)]));
}

type Convert = (value: unknown, type: ColumnType) => unknown;

/** Applies `leaf` to each value that is not null and holds no others. */
export function mapLeaves(value: unknown, type: ColumnType, leaf: Convert): unknown {
  if (value === null || value === undefined) return null;
  if (typeof type === 'string' || 'decimal' in type) return leaf(value, type);
  if ('list' in type) return Array.from(value as unknown[], (item) => mapLeaves(item, type.list, leaf));
  if ('struct' in type) return rowOf(type.struct, (field) => mapLeaves(fieldOf(value, field.name), field.type, leaf));
  return mapEntries(value, (part, side) => mapLeaves(part, type.map[side], leaf));
}

/** Converts the keys and the values of a Map. `side` is 0 for a key, and 1 for a value. */
export function mapEntries(map: unknown, convert: (part: unknown, side: 0 | 1) => unknown): Map<unknown, unknown> {
  return new Map(Array.from(map as Map<unknown, unknown>, ([key, item]) => [convert(key, 0), convert(item, 1)]));
}

export function decimalText(unscaled: bigint, scale: number): string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return (unscaled < 0n ? '-' : '') + (scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits);
}

/** For text with exactly as many decimals as its scale. */
export const unscaledOf = (text: unknown): bigint => BigInt(String(text).replace('.', ''));
