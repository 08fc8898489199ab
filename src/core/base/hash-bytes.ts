import { UsageError } from './errors.ts';

export async function hashOf(bytes: Uint8Array): Promise<string> {
  if (!crypto.subtle)
    throw new UsageError('This needs a secure context. Serve the page over https, or from localhost.');
  const hash = new Uint8Array(await crypto.subtle.digest('SHA-256', bytes as BufferSource));
  return Array.from(hash, (byte) => byte.toString(16).padStart(2, '0')).join('');
}
