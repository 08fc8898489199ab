import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { sha256 } from '../../../dist/core/queue/records/sha256.js';
import { upTo } from '../../support/waiting.js';

test('long names are hashed with SHA-256, whatever their length', () => {
  const texts = upTo(400).map((length) => String.fromCharCode(...upTo(length).map((at) => (at * 7 + length) % 128)));
  expect(texts.map(sha256)).toEqual(texts.map((text) => createHash('sha256').update(text).digest('base64url')));
});
