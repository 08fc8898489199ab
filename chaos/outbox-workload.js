// What the outbox's chaos run sends. A job's number says all about it.

const GROUPS = 20;

/** Neighbours share a group, as the edits of one note do. */
export const groupOf = (n) => Math.floor(n / 10) % GROUPS;

/** It fails once, and holds its group until it is retried. */
export const failsOnce = (n) => n % 211 === 100;

/** In words of four bytes: every fiftieth edit has a photo, of 80 kB to 2 MB. */
const photoLengthOf = (n) => (n % 50 === 25 ? 20_000 + ((n * 7919) % 480_000) : 0);

export function callOf(n) {
  const words = new Uint32Array(photoLengthOf(n)).map((_, at) => n + at);
  const input = { n, photo: words.length > 0 ? new Blob([words]) : undefined };
  return [input, { id: `edit-${n}`, group: { name: `note-${groupOf(n)}`, onFailure: 'hold' } }];
}

export async function isWhole({ n, photo = new Blob() }) {
  const words = new Uint32Array(await photo.arrayBuffer());
  return words.length === photoLengthOf(n) && words.every((word, at) => word === n + at);
}
