import { digest as portableDigest } from 'ohash/crypto';
import { nodeBuiltin } from './node-builtin.ts';

type Hash = (algorithm: string, text: string, encoding: string) => string;

const nativeHash = nodeBuiltin<{ hash?: Hash }>('crypto')?.hash;

/** The SHA-256 of a text, in base64url. */
export function digest(text: string): string {
  return nativeHash?.('sha256', text, 'base64url') ?? portableDigest(text);
}
