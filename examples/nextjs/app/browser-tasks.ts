import { task } from 'tidework';

export const countWords = task({ name: 'countWords' }, async (file: File) => {
  const words = (await file.text()).match(/\S+/g) ?? [];
  return `${file.name} has ${words.length} words`;
});
