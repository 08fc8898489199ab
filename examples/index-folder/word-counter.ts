/** Counts runs of non-space characters in UTF-8, or in UTF-16 with a byte-order mark. Binary data has none. */
export class WordCounter {
  #decoder: TextDecoder | undefined;
  #count = 0;
  #inWord = false;
  #binary = false;

  get words(): number {
    return this.#binary ? 0 : this.#count;
  }

  add(bytes: Uint8Array): void {
    if (this.#binary) return;
    this.#decoder ??= new TextDecoder(encodingOf(bytes));
    const text = this.#decoder.decode(bytes, { stream: true });
    if (!text) return;
    this.#binary = text.includes('\0');
    // A word that straddles two chunks was counted with the first.
    this.#count += (text.match(/\S+/g)?.length ?? 0) - Number(this.#inWord && /^\S/.test(text));
    this.#inWord = /\S/.test(text.slice(-1));
  }
}

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  return first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8';
}
