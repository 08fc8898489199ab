import type { StandardSchemaV1 } from '@standard-schema/spec';
import { aName, listOf } from '../../core/base/options/check-options.ts';
import { validate } from '../../core/base/options/schema.ts';
import { suggest } from '../../core/base/options/suggest.ts';
import { namesOf } from '../tables/coerce.ts';
import { type ColumnType, type ColumnTypes, nameOf, type RowOf } from '../tables/columns.ts';
import { Dataset, someTypes } from './dataset.ts';

export interface DatasetSchema<Shape> extends StandardSchemaV1<Dataset<unknown>, Dataset<Shape>> {
  /** The same check as a function, for a field of another schema. It throws a `ValidationError`. */
  readonly parse: (dataset: unknown) => Dataset<Shape>;
}

/** Whether `found` can stand in for `wanted`. An int32 can for a float64, and a date for a timestamp. */
function serves(found: ColumnType, wanted: ColumnType): boolean {
  if (typeof found === 'object' && typeof wanted === 'object' && 'list' in found && 'list' in wanted)
    return serves(found.list, wanted.list);
  const isNarrower = ['int32 float64', 'date timestamp'].includes(`${found} ${wanted}`);
  return found === 'null' || nameOf(found) === nameOf(wanted) || isNarrower;
}

/**
 * A schema for a task's input: a dataset with these columns. The handler gets only those, and no others are read.
 *
 * @example
 * import { task } from 'tidework';
 * import { datasetWith } from 'tidework/data';
 * export const highest = task({ name: 'highest', input: datasetWith({ metres: 'float64' }) }, async (tides) => {
 *   return Math.max(...(await tides.rows()).map(({ metres }) => metres ?? 0));
 * });
 */
export function datasetWith<const Types extends ColumnTypes>(columns: Types): DatasetSchema<RowOf<Types>>;
export function datasetWith<const Name extends string>(columns: readonly Name[]): DatasetSchema<Record<Name, unknown>>;
export function datasetWith(): DatasetSchema<Record<string, unknown>>;
export function datasetWith(columns: unknown = []): DatasetSchema<unknown> {
  const label = 'The columns of datasetWith()';
  const wanted: [string, ColumnType?][] = Array.isArray(columns)
    ? listOf(aName())(columns, label).map((name) => [name])
    : Object.entries(someTypes(columns, label));

  function check(value: unknown): StandardSchemaV1.Result<Dataset<unknown>> {
    if (!(value instanceof Dataset)) return { issues: [{ message: 'Expected a Dataset' }] };
    const issues = wanted.flatMap(([name, type]) => {
      const found = value.schema.find((column) => column.name === name);
      const issue = (message: string): StandardSchemaV1.Issue => ({ path: [name], message });
      if (!found) return issue(`There is no column "${name}". ${suggest(name, namesOf(value.schema), 'It has')}`);
      if (!type || serves(found.type, type)) return [];
      return issue(`The column "${name}" is ${nameOf(found.type)}, not ${nameOf(type)}`);
    });
    if (issues.length > 0) return { issues };
    return { value: wanted.length > 0 ? value.select(wanted.map(([name]) => name)) : value };
  }
  const schema = { '~standard': { version: 1, vendor: 'tidework', validate: check } } as const;
  return {
    ...schema,
    parse: (value) =>
      validate(schema, value, { action: 'Cannot use the dataset', root: 'dataset' }) as Dataset<unknown>,
  };
}
