// Values in their stored form, from a sender who may not have used Tidework to make them.

import { unpack } from '../../../core/base/codec/message-pack.ts';
import { revive } from '../../../core/base/codec/revive.ts';
import { BINARY_VIEW, isText } from '../../../core/base/codec/wire.ts';
import { isA } from '../../../core/base/kinds.ts';
import { DATASET_TYPE } from '../../../core/features/artifacts/contents.ts';
import type { Reference } from '../../../core/features/artifacts/grants.ts';
import { malformed, tooLarge } from '../http/refusals.ts';
import { datasetReference } from '../values/references.ts';
import type { Budget } from './budget.ts';
import { scanMessagePack } from './scan.ts';

/** The digits are limited, since parsing a bigint takes more than linear time. */
const BIGINT = /^-?\d{1,4096}$/;

/** What making a Blob or an Error counts as, in items. */
const COSTLY = 25;

const isBytes = (value: unknown): value is Uint8Array => isA(value, 'Uint8Array');

export function unpackUntrusted(bytes: Uint8Array, budget: Budget): unknown {
  scanMessagePack(bytes, budget);
  return unpack(bytes);
}

/** Decodes the values of one request. */
export class ValueDecoder {
  /** The datasets among the values decoded so far. */
  readonly datasets: Reference[] = [];
  readonly #budget: Budget;
  readonly #bodyBytes: number;
  readonly #countsBlobs: boolean;
  #bytes = 0;

  /** The Blobs of an upload were in no body, so they do not count against `bodyBytes`. */
  constructor(budget: Budget, bodyBytes: number, countsBlobs = true) {
    this.#countsBlobs = countsBlobs;
    this.#budget = budget;
    this.#bodyBytes = bodyBytes;
  }

  decode(bytes: Uint8Array): unknown {
    const envelope = unpackUntrusted(bytes, this.#budget);
    if (!Array.isArray(envelope)) throw malformed('a binary field is not an encoded value');
    const [first, blobs] = envelope;
    if (blobs === undefined) return first;
    if (!Array.isArray(blobs) || !blobs.every(isBytes) || (blobs.length > 0 && !isBytes(first)))
      throw malformed('a value has bad blobs');
    const stored = blobs.length > 0 ? unpackUntrusted(first, this.#budget) : first;
    this.#check(stored, { unused: new Map(blobs.entries()), objects: [] });
    return revive(stored, blobs);
  }

  /**
   * Walks as `revive` will, and gives the value's weight. A shared object counts each time that it appears, since
   * schemas and JSON do unfold it. For the same reason, a cycle is refused.
   */
  #check(flat: unknown, seen: Seen): Weight {
    if (typeof flat === 'string') return this.#weigh(flat.length);
    if (isBytes(flat)) throw malformed('a value has bytes with no type');
    if (typeof flat !== 'object' || flat === null) return { items: 1, bytes: 0 };
    if (!Object.hasOwn(flat, '$')) return this.#object(Array.isArray(flat) ? flat : Object.entries(flat).flat(), seen);
    const parts = (flat as { $: unknown }).$;
    const weight = Array.isArray(parts) ? this.#tagged(parts, seen) : undefined;
    if (weight) return weight;
    throw malformed('a value has a bad tag');
  }

  #tagged([kind, first, second, third]: unknown[], seen: Seen): Weight | undefined {
    if (kind === 'Blob' || kind === 'File' || kind === 'Error') this.#budget.spend(COSTLY);
    const text = typeof first === 'string' ? first : undefined;
    switch (kind) {
      case '-0':
        return this.#weigh(0);
      case 'text':
        return text?.startsWith('"') ? this.#weigh(text.length) : undefined;
      case 'bigint':
        return text && BIGINT.test(text) ? this.#weigh(text.length) : undefined;
      case 'ref': {
        const weight = Number.isInteger(first) ? seen.objects[first as number] : undefined;
        if (weight === 'open') throw malformed('a value contains itself, which a server does not take');
        if (weight) this.#budget.spend(weight.items);
        return weight && { ...this.#weigh(weight.bytes), items: weight.items };
      }
      case 'Array': {
        if (!(Array.isArray(first) && Number.isInteger(second) && Number(second) >= 0)) return undefined;
        // An index past the length would lengthen it.
        const isBadKey = (key: unknown): boolean =>
          typeof key !== 'string' || key === 'length' || Number(key) >= Number(second);
        if (first.some((key, at) => at % 2 === 0 && isBadKey(key))) return undefined;
        this.#budget.spend(second as number);
        return this.#object(first, seen, { items: second as number, bytes: 0 });
      }
      case 'Object':
      case 'bare':
      case 'Error':
      case 'Set':
      case 'Map':
        return Array.isArray(first) ? this.#object(first, seen) : undefined;
      case 'Date':
        return typeof first === 'number' ? this.#object([], seen) : undefined;
      case 'RegExp':
        return isText(first) && typeof second === 'string' ? this.#object([first], seen) : undefined;
      case 'type': {
        const weight = typeof second === 'string' ? this.#object([first], seen) : undefined;
        if (second === DATASET_TYPE) this.datasets.push(datasetReference(first));
        return weight;
      }
      case 'Blob':
      case 'File': {
        const blob = seen.unused.get(first);
        const named = third === undefined || isText(third);
        if (!(blob && named && seen.unused.delete(first))) return undefined;
        return this.#object([third], seen, this.#weigh(this.#countsBlobs ? blob.length : 0));
      }
      default: {
        const known = typeof kind === 'string' && (BINARY_VIEW.test(kind) || /^(Array)?Buffer$/.test(kind));
        return known && isBytes(first) ? this.#object([], seen, this.#weigh(first.length)) : undefined;
      }
    }
  }

  #object(parts: readonly unknown[], seen: Seen, own: Weight = { items: 1, bytes: 0 }): Weight {
    const index = seen.objects.push('open') - 1;
    const whole = { ...own };
    for (const part of parts) {
      const { items, bytes } = this.#check(part, seen);
      whole.items += items;
      whole.bytes += bytes;
    }
    seen.objects[index] = whole;
    return whole;
  }

  #weigh(bytes: number): Weight {
    this.#bytes += bytes;
    if (this.#bytes > this.#bodyBytes) throw tooLarge(`unfolds to over ${this.#bodyBytes} bytes`, 'bodyBytes');
    return { items: 1, bytes };
  }
}

interface Weight {
  items: number;
  bytes: number;
}

interface Seen {
  /** Each blob may be used once, since a use copies it. */
  readonly unused: Map<unknown, Uint8Array>;
  /** In the order that `revive` numbers them. */
  readonly objects: (Weight | 'open')[];
}
