import { task } from 'tidework';
import { artifacts, Dataset, datasetWith } from 'tidework/data';
import { expectTypeOf } from 'vitest';

const count = task(
  { name: 'count', input: datasetWith({ id: 'int64', tags: { list: 'string' } }) },
  async (table, ctx) => {
    expectTypeOf(await table.rows()).toEqualTypeOf<{ id: bigint | null; tags: (string | null)[] | null }[]>();
    // @ts-expect-error It was not declared.
    table.select(['other']);
    return artifacts(ctx).load<number>('count');
  },
);

const table = await Dataset.from([{ id: 1n, name: 'a' }]);
expectTypeOf(await table.select(['name']).rows()).toEqualTypeOf<{ name: string }[]>();
expectTypeOf(await (await count.delay(table)).result()).toEqualTypeOf<number>();
// @ts-expect-error Rows are not a dataset.
await count.delay([{ id: 1n }]);
