import { decode } from '../../../core/base/codec/codec.ts';
import { isA } from '../../../core/base/kinds.ts';
import type { JobSnapshot } from '../../../core/contracts/job.ts';
import { withValues } from '../../../core/queue/queries/snapshots.ts';
import type { WireJob } from '../../protocol.ts';

/** A watcher keeps a job's input from one snapshot to the next, and a large one is slow to decode. */
const decoded = new WeakMap<Uint8Array, unknown>();

function decodeOnce(bytes: Uint8Array): unknown {
  if (!decoded.has(bytes)) decoded.set(bytes, decode(bytes));
  return decoded.get(bytes);
}

/** The same fields, with the encoded ones decoded. */
export function fromWire<T>(wire: object): T {
  const fields = Object.entries(wire);
  const plain = Object.fromEntries(fields.filter(([, value]) => !isA(value, 'Uint8Array')));
  const readers = fields.flatMap(([name, value]) =>
    isA(value, 'Uint8Array') ? [[name, () => decodeOnce(value)]] : [],
  );
  return withValues(plain, Object.fromEntries(readers)) as T;
}

export function snapshotOf(wire: WireJob): JobSnapshot {
  const {
    revision: _revision,
    sameInput: _same,
    hasOutput: _output,
    round: _round,
    wasReturned: _returned,
    ...job
  } = wire;
  return fromWire({ ...job, attempts: job.attempts.map(fromWire) });
}
