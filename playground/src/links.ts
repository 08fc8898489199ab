// Code as part of a URL. It is in the hash, so it never reaches a server.
const PREFIX = '#code=';
/** A short link could otherwise unpack to gigabytes. */
const LONGEST_CODE = 500_000;

export async function linkTo(code: string): Promise<string> {
  const packed = await new Response(
    new Blob([code]).stream().pipeThrough(new CompressionStream('deflate')),
  ).arrayBuffer();
  const text = btoa(Array.from(new Uint8Array(packed), (byte) => String.fromCharCode(byte)).join(''));
  return `${location.origin}${location.pathname}${PREFIX}${text.replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '')}`;
}

/** Gives undefined if the hash is not that of such a link, and throws if it is damaged. */
export async function codeIn(hash: string): Promise<string | undefined> {
  if (!hash.startsWith(PREFIX)) return undefined;
  const packed = Uint8Array.from(atob(hash.slice(PREFIX.length).replaceAll('-', '+').replaceAll('_', '/')), (letter) =>
    letter.charCodeAt(0),
  );
  const reader = new Blob([packed])
    .stream()
    .pipeThrough(new DecompressionStream('deflate'))
    .pipeThrough(new TextDecoderStream())
    .getReader();
  let code = '';
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    code += chunk.value;
    if (code.length > LONGEST_CODE) throw new RangeError('The code is too long.');
  }
  return code;
}
