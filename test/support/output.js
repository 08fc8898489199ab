export async function allOf(chunks) {
  const all = [];
  for await (const chunk of chunks) all.push(chunk);
  return all;
}

/** The values that a reader is left with, once it has followed each step back. */
export function applied(chunks) {
  const values = [];
  for (const { index, value } of chunks) {
    values.length = index;
    values.push(value);
  }
  return values;
}

/** A job's output, once the job has ended. */
export async function valuesOf(job) {
  await job.result().catch(() => {});
  return (await allOf(job.output())).map(({ value }) => value);
}
