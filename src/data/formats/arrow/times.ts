// Arrow's times, each in the unit of its field.

import { type DataType, type Field, type StructType, TimeUnit, Type } from '@uwdata/flechette';
import { fieldOf, mapEntries, rowOf } from '../../tables/columns.ts';
import { fromMilliseconds } from '../../tables/times.ts';

/** By `TimeUnit`. */
const NANOSECONDS = [1_000_000_000n, 1_000_000n, 1000n, 1n] as const;

const childrenOf = (type: DataType): Field[] => ('children' in type ? type.children : []);

/** Whether it has times in a unit finer than a millisecond. */
export function hasFineUnit(type: DataType): boolean {
  if (type.typeId === Type.Dictionary) return hasFineUnit(type.dictionary);
  if (type.typeId === Type.Timestamp) return type.unit > TimeUnit.MILLISECOND;
  return childrenOf(type).some((child) => hasFineUnit(child.type));
}

/** The value, with an `ExactTime` for each count that flechette gave. */
export function exactTimesIn(value: unknown, type: DataType): unknown {
  if (value === null || value === undefined) return null;
  const [child] = childrenOf(type);
  switch (type.typeId) {
    case Type.Dictionary:
      return exactTimesIn(value, type.dictionary);
    case Type.Timestamp:
      return (value as bigint) * NANOSECONDS[type.unit];
    case Type.Date:
      return fromMilliseconds(value as number);
    case Type.Struct:
      return rowOf(type.children, (field) => exactTimesIn(fieldOf(value, field.name), field.type));
    case Type.Map: {
      const parts = ((child as Field).type as StructType).children as [Field, Field];
      return mapEntries(value, (part, side) => exactTimesIn(part, parts[side].type));
    }
    default:
      return child ? Array.from(value as unknown[], (item) => exactTimesIn(item, child.type)) : value;
  }
}
