import { type Ref, task, workflow } from 'tidework';
import { artifacts, Dataset, datasetWith } from 'tidework/data';

const input = datasetWith();

/** Drops the rows that repeat an earlier one. */
export const dedupe = task({ name: 'dedupe', input, cache: true }, async (table) => {
  const keyOf = (row: object) => JSON.stringify(Object.values(row).map(String));
  const rows = new Map((await table.rows()).map((row) => [keyOf(row), row]));
  const types = Object.fromEntries(table.schema.map(({ name, type }) => [name, type]));
  return Dataset.from(rows.values(), { types });
});

/** Reads one column at a time, and that in batches. */
export const summarize = task({ name: 'summarize', input, cache: true }, async (table) => {
  const summary = [];
  for (const { name, type } of table.schema) {
    let [filled, sum] = [0, 0];
    for await (const rows of table.select([name]).batches()) {
      const values = rows.map((row) => row[name]).filter((value) => value !== null);
      filled += values.length;
      for (const value of values) if (typeof value === 'number') sum += value;
    }
    const isNumber = type === 'int32' || type === 'float64';
    summary.push({ column: name, filled, mean: isNumber ? sum / filled : null });
  }
  return summary;
});

export const publish = task({ name: 'publish', input, cache: true }, async (table, ctx) => {
  return (await artifacts(ctx).register('cleaned', table)).version;
});

export const pipeline = workflow({ name: 'pipeline' }, (table: Ref<Dataset>, flow) => {
  const cleaned = flow.call(dedupe, table);
  return { summary: flow.call(summarize, cleaned), version: flow.call(publish, cleaned) };
});
