// Each user's notes are files in a folder of their own. Put your database here.
import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type JobContext, NonRetryableError, task } from 'tidework';
import { z } from 'zod';
import { applied, type Note } from '../notes.ts';

export const HOME = process.env.NOTES_HOME ?? '.tidework/notes';

const Edit = z.object({
  id: z.uuid(),
  writtenAt: z.number(),
  text: z.string().max(10_000).optional(),
  photo: z.instanceof(Blob).optional(),
  thumbnail: z.instanceof(Blob).optional(),
  isRemoved: z.boolean().optional(),
});

const folderOf = ({ subject = '' }: JobContext): string => join(HOME, `user-${Buffer.from(subject).toString('hex')}`);

async function readNotes(ctx: JobContext): Promise<Note[]> {
  await mkdir(folderOf(ctx), { recursive: true });
  const names = await readdir(folderOf(ctx));
  const read = (name: string): Promise<Buffer<ArrayBuffer>> => readFile(join(folderOf(ctx), name));
  const notes = names
    .filter((name) => name.endsWith('.json'))
    .map(async (name) => {
      const note: Note = JSON.parse(String(await read(name)));
      if (!names.includes(`${note.id}.thumbnail`)) return note;
      return { ...note, thumbnail: new Blob([await read(`${note.id}.thumbnail`)], { type: 'image/jpeg' }) };
    });
  return Promise.all(notes);
}

export const listNotes = task({ name: 'listNotes', keep: '1m' }, (_: undefined, ctx) => readNotes(ctx));

/** Gives the note as it is now. One user's edits run one at a time, so that the check for a twin holds. */
export const editNote = task(
  { name: 'editNote', input: Edit, retries: 5, concurrency: { limit: 1, by: '$subject' } },
  async (edit, ctx): Promise<Note> => {
    const notes = await readNotes(ctx);
    // A rule that only the server can check, since another device may have written the twin.
    if (notes.some(({ id, text, isRemoved }) => text === edit.text && id !== edit.id && !isRemoved))
      throw new NonRetryableError('You already have a note that says this.');

    const before = notes.find(({ id }) => id === edit.id);
    const note = { ...applied(before, edit), version: (before?.version ?? 0) + 1 };
    const path = join(folderOf(ctx), edit.id);
    if (edit.photo) await writeFile(`${path}.photo`, edit.photo.stream());
    if (edit.thumbnail) await writeFile(`${path}.thumbnail`, edit.thumbnail.stream());
    await writeFile(`${path}.draft`, JSON.stringify({ ...note, thumbnail: undefined }));
    await rename(`${path}.draft`, `${path}.json`);
    return note;
  },
);
