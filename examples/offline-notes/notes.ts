// What the page and the server agree on.

export interface Note {
  readonly id: string;
  readonly writtenAt: number;
  readonly text: string;
  readonly thumbnail?: Blob | undefined;
  /** The server keeps a removed note as this mark, so that other devices learn of it. */
  readonly isRemoved?: boolean | undefined;
  /** The server counts each note's edits, so a device can tell the newer of two copies. */
  readonly version: number;
}

/** It says what the note is to become, and not how to get there, so applying it twice does no harm. */
export interface Edit {
  readonly id: string;
  readonly writtenAt: number;
  readonly text?: string | undefined;
  readonly photo?: Blob | undefined;
  readonly thumbnail?: Blob | undefined;
  readonly isRemoved?: boolean | undefined;
}

export function applied(note: Note | undefined, { photo: _photo, ...edit }: Edit): Note {
  return { text: '', version: 0, ...note, ...edit };
}
