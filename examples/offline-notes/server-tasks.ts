// What runs on the server. Each user's notes are files in a folder of their own.
import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type JobContext, task } from 'tidework';
import { Note } from './note.ts';

export const HOME = process.env.NOTES_HOME ?? '.tidework/notes';

const folderOf = ({ subject = '' }: JobContext): string => join(HOME, `user-${Buffer.from(subject).toString('hex')}`);

/** A second run after a crash writes the same files again, and so does no harm. */
export const saveNote = task(
  { name: 'saveNote', input: Note, retries: 5 },
  async ({ photo, thumbnail, ...note }, ctx) => {
    const path = join(folderOf(ctx), note.id);
    await mkdir(folderOf(ctx), { recursive: true });
    for (const [kind, blob] of Object.entries({ photo, thumbnail })) {
      if (blob) await writeFile(`${path}.${kind}`, new Uint8Array(await blob.arrayBuffer()));
    }
    await writeFile(`${path}.draft`, JSON.stringify(note));
    await rename(`${path}.draft`, `${path}.json`);
  },
);

export const listNotes = task({ name: 'listNotes', keep: '1m' }, async (_: undefined, ctx): Promise<Note[]> => {
  const names = await readdir(folderOf(ctx)).catch((): string[] => []);
  const read = (name: string): Promise<Buffer<ArrayBuffer>> => readFile(join(folderOf(ctx), name));
  const notes = names
    .filter((name) => name.endsWith('.json'))
    .map(async (name) => {
      const { id, text, writtenAt } = JSON.parse(String(await read(name)));
      const thumbnail = names.includes(`${id}.thumbnail`)
        ? new Blob([await read(`${id}.thumbnail`)], { type: 'image/jpeg' })
        : undefined;
      return { id, text, writtenAt: new Date(writtenAt), thumbnail };
    });
  return Promise.all(notes);
});
