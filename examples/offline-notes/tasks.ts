// What runs on the device.
import { eager, task, taskRef } from 'tidework';
import type { Note } from './note.ts';
import type * as server from './server-tasks.ts';

const SIDE = 160;

export const saveNote = taskRef<typeof server.saveNote>('saveNote');
export const listNotes = taskRef<typeof server.listNotes>('listNotes');

export const makeThumbnail = task({ name: 'makeThumbnail' }, async (photo: Blob) => {
  const image = await createImageBitmap(photo);
  const side = Math.min(image.width, image.height);
  const canvas = new OffscreenCanvas(SIDE, SIDE);
  canvas
    .getContext('2d')
    ?.drawImage(image, (image.width - side) / 2, (image.height - side) / 2, side, side, 0, 0, SIDE, SIDE);
  image.close();
  return canvas.convertToBlob({ type: 'image/jpeg', quality: 0.8 });
});

/** The first call runs in a Web Worker, and the second on the server, whenever that can be reached. */
export const addNote = eager({ name: 'addNote' }, async (note: Note, ctx) => {
  // A photo that this browser cannot read is still worth saving.
  const thumbnail = note.photo && (await ctx.call(makeThumbnail, note.photo).catch(() => undefined));
  ctx.progress({ thumbnail });
  await ctx.call(saveNote, { ...note, thumbnail });
});
