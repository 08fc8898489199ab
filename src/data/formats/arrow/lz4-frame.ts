// The LZ4 frame format. Parquet's decoder cannot serve, since a frame's blocks refer back into earlier ones.
const MAGIC = 0x184d2204;
const FLAGS = { dictionary: 1, contentSize: 8, blockChecksum: 16 };
const UNCOMPRESSED = 2 ** 31;
const SHORTEST_MATCH = 4;

const damaged = (): Error => new Error('its LZ4 data is damaged');

/** Writes the block into `output` from `start`, and gives where it ends. */
function decodeBlock(block: Uint8Array, output: Uint8Array, start: number): number {
  let [at, end] = [0, start];
  function nextByte(): number {
    if (at >= block.length) throw damaged();
    return block[at++] as number;
  }
  function lengthFrom(nibble: number): number {
    let length = nibble;
    for (let byte = nibble === 15 ? 255 : 0; byte === 255; length += byte) byte = nextByte();
    return length;
  }
  while (at < block.length) {
    const token = nextByte();
    const literals = lengthFrom(token >> 4);
    if (at + literals > block.length || end + literals > output.length) throw damaged();
    for (const last = at + literals; at < last; ) output[end++] = block[at++] as number;
    if (at === block.length) break;
    const distance = nextByte() | (nextByte() << 8);
    const last = end + lengthFrom(token & 15) + SHORTEST_MATCH;
    if (distance === 0 || distance > end || last > output.length) throw damaged();
    // Byte by byte, since a match may overlap what it writes.
    for (; end < last; end++) output[end] = output[end - distance] as number;
  }
  return end;
}

/** Checksums, which Arrow's own writer leaves out, are skipped. */
export function decodeLz4Frame(frame: Uint8Array, length: number): Uint8Array {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  function wordAt(at: number): number {
    if (at + 4 > frame.length) throw damaged();
    return view.getUint32(at, true);
  }
  const has = (flag: number): boolean => ((frame[4] ?? 0) & flag) !== 0;
  if (wordAt(0) !== MAGIC || has(FLAGS.dictionary)) throw damaged();
  const output = new Uint8Array(length);
  let [at, end] = [has(FLAGS.contentSize) ? 15 : 7, 0];
  for (let word = wordAt(at); word !== 0; word = wordAt(at)) {
    const size = word % UNCOMPRESSED;
    const block = frame.subarray(at + 4, at + 4 + size);
    if (word < UNCOMPRESSED) end = decodeBlock(block, output, end);
    else if (end + size > length) throw damaged();
    else {
      output.set(block, end);
      end += size;
    }
    at += 4 + size + (has(FLAGS.blockChecksum) ? 4 : 0);
  }
  return output.subarray(0, end);
}
