// Every page needs this for its keys, and the smallest library is 1.2 kB larger. All other code uses digest().

const PRIMES = Array.from({ length: 310 }, (_, at) => at + 2).filter((n, _, all) => all.every((d) => d >= n || n % d));
const fractionOf = (root: number): number => ((root % 1) * 2 ** 32) | 0;
const ROUND_CONSTANTS = PRIMES.map((prime) => fractionOf(Math.cbrt(prime)));
const rotate = (word: number, bits: number): number => (word >>> bits) | (word << (32 - bits));

type State = [number, number, number, number, number, number, number, number];

/** The SHA-256 of ASCII text, in base64url. */
export function sha256(text: string): string {
  const message = new DataView(new ArrayBuffer(((text.length + 72) >> 6) * 64));
  for (let at = 0; at <= text.length; at++) message.setUint8(at, at < text.length ? text.charCodeAt(at) : 0x80);
  message.setUint32(message.byteLength - 4, text.length * 8);

  let hash = PRIMES.slice(0, 8).map((prime) => fractionOf(Math.sqrt(prime)));
  for (let block = 0; block < message.byteLength; block += 64) {
    const words: number[] = [];
    const back = (steps: number): number => words.at(-steps) as number;
    const spread = (word: number, a: number, b: number, c: number): number =>
      rotate(word, a) ^ rotate(word, b) ^ (word >>> c);
    const state = ROUND_CONSTANTS.reduce<State>(([a, b, c, d, e, f, g, h], constant, round) => {
      const word =
        round < 16
          ? message.getInt32(block + round * 4)
          : (back(16) + spread(back(15), 7, 18, 3) + back(7) + spread(back(2), 17, 19, 10)) | 0;
      words.push(word);
      const first = h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) + constant + word;
      const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
      return [(first + second) | 0, a, b, c, (d + first) | 0, e, f, g];
    }, hash as State);
    hash = hash.map((word, at) => (word + (state[at] as number)) | 0);
  }
  const bytes = hash.flatMap((word) => [24, 16, 8, 0].map((shift) => (word >>> shift) & 0xff));
  return btoa(String.fromCharCode(...bytes))
    .slice(0, -1)
    .replaceAll('+', '-')
    .replaceAll('/', '_');
}
