import { pack, unpack } from '../../../core/base/codec/message-pack.ts';
import { isText } from '../../../core/base/codec/wire.ts';
import { errorFieldsIn } from './stored-forms.ts';

/** An encoded value without its errors' stacks and programs' stderr. It needs none of the value's types. */
export function withoutTraces(bytes: Uint8Array): Uint8Array {
  const [first, blobs] = unpack<[unknown, Uint8Array[]?]>(bytes);
  if (!blobs) return bytes;
  const stored = blobs.length > 0 ? unpack(first as Uint8Array) : first;
  const fields = errorFieldsIn(stored);
  const stderrs = fields.flatMap(([name, pairs, at]) => (name === 'stderr' && pairs[at] ? `\n${pairs[at]}` : []));
  for (const [name, pairs, at] of fields) {
    if ((name === 'stack' || name === 'stderr') && isText(pairs[at])) pairs[at] = '';
    // A workflow's error quotes that of its call.
    if (name === 'message' && typeof pairs[at] === 'string')
      pairs[at] = stderrs.reduce((text, stderr) => text.replaceAll(stderr, ''), pairs[at]);
  }
  return pack([blobs.length > 0 ? pack(stored) : stored, blobs]);
}
