import { z } from 'zod';

export const Note = z.object({
  id: z.uuid(),
  text: z.string().max(10_000),
  writtenAt: z.date(),
  photo: z.instanceof(Blob).optional(),
  thumbnail: z.instanceof(Blob).optional(),
});

export type Note = z.infer<typeof Note>;
