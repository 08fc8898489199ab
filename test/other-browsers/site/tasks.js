import { task } from 'tidework';

/** Its first run never ends. */
export const resumed = task({ name: 'resumed' }, async (file, { checkpoint, progress }) => {
  if (checkpoint.read()) return file.text();
  await checkpoint.write(true);
  progress('waiting');
  await new Promise(() => {});
});
