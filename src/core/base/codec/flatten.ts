import { LimitError, SerializationError } from '../errors.ts';
import { isError, kindOf } from '../kinds.ts';
import type { Limits } from '../options/limits.ts';
import { type Place, pathOf, validateNow } from '../options/schema.ts';
import { conceal } from '../secrets.ts';
import { type DefinedType, typesByPrototype } from './defined-types.ts';
import { BINARY_VIEW, type Tagged, tag } from './wire.ts';

/** UTF-8 cannot hold half a surrogate pair, and TextDecoder drops a leading byte-order mark. */
const FRAGILE_TEXT = /^\ufeff|\p{Cs}/u;
const FRAGILE_KEY = /^(\$|__proto__)$|^\ufeff|\p{Cs}/u;

/** The classes that Jest and Vitest put in the place of Date. */
const FAKE_DATE = /^(Clock|Mock)Date$/;

const ERROR_FIELDS = ['name', 'message', 'stack', 'cause', 'errors'];

/** Copies one value into its stored form, or refuses it with the path of what cannot be stored. */
export class Flattener {
  /** The Blobs in the value. They can only be read asynchronously, so their bytes are stored after it. */
  readonly blobs: Blob[] = [];
  /** Whether the stored form differs from the value. */
  tagged = false;
  readonly #place: Place;
  readonly #limits: Limits;
  readonly #lossy: boolean;
  readonly #path: PropertyKey[] = [];
  /** Objects by order of appearance, so that shared and circular references come back as such. */
  readonly #seen = new Map<object, number>();
  #encoding: Set<object> | undefined;
  #bytes = 0;

  /** With `lossy`, what cannot be stored is replaced by a description and secrets are hidden, as suits errors and logs. */
  constructor(place: Place, limits: Limits, lossy = false) {
    this.#place = place;
    this.#limits = limits;
    this.#lossy = lossy;
  }

  flatten(value: unknown): unknown {
    this.#count(typeof value === 'string' ? value.length + 1 : 1);
    switch (typeof value) {
      case 'string': {
        const text = this.#lossy ? conceal(value) : value;
        return FRAGILE_TEXT.test(text) ? this.#tag('text', JSON.stringify(text)) : text;
      }
      case 'number':
        return Object.is(value, -0) ? this.#tag('-0') : value;
      case 'bigint':
        return this.#tag('bigint', String(value));
      case 'function':
      case 'symbol':
        return this.#unstorable(`a ${typeof value}`);
      case 'object':
        return value && this.#object(value);
      default:
        return value;
    }
  }

  checkSize(bytes: number): void {
    const { valueBytes } = this.#limits;
    if (bytes <= valueBytes) return;
    throw new LimitError(`${this.#place.action}: ${this.#place.root} is over ${valueBytes} bytes`, 'valueBytes');
  }

  #object(value: object): unknown {
    if (this.#encoding?.has(value)) return this.#unstorable('a defined type that contains itself');
    const earlier = this.#seen.get(value);
    if (earlier !== undefined) return this.#tag('ref', earlier);
    if (this.#path.length >= this.#limits.nesting) {
      const { action, root } = this.#place;
      throw new LimitError(`${action}: ${root} is nested more than ${this.#limits.nesting} deep`, 'nesting');
    }
    this.#seen.set(value, this.#seen.size);

    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) return this.#record(value);
    if (prototype === null) return this.#tag('bare', this.#entries(value));
    const type = typesByPrototype.get(prototype);
    if (type) return this.#defined(type, value);
    if (isError(value)) return this.#error(value);
    // Classes are compared by name, so that values from another realm pass and subclasses do not.
    const name = prototype.constructor?.name;
    // The File of happy-dom does not say what kind it is.
    const kind = value instanceof Blob ? name : kindOf(value);
    if (name === 'Buffer' && kind === 'Uint8Array') return this.#binary(name, value as Uint8Array);
    const flat = String(name).replace(FAKE_DATE, 'Date') === kind ? this.#builtIn(kind, value) : undefined;
    if (flat) return flat;
    const description = this.#unstorable(`an instance of ${name || 'a class'}`);
    return this.#tag('lost', description);
  }

  #builtIn(kind: string, value: object): unknown {
    switch (kind) {
      case 'Object':
        return Object.getPrototypeOf(Object.getPrototypeOf(value)) ? undefined : this.#record(value);
      case 'Array':
        return this.#array(value as unknown[]);
      case 'Date':
        return this.#tag(kind, (value as Date).getTime());
      case 'RegExp':
        return this.#tag(kind, this.flatten((value as RegExp).source), (value as RegExp).flags);
      case 'Set':
        return this.#tag(kind, this.#items([...(value as Set<unknown>)]));
      case 'Map':
        return this.#tag(kind, this.#pairs([...(value as Map<unknown, unknown>)]));
      case 'ArrayBuffer':
        return this.#binary(kind, new Uint8Array(value as ArrayBuffer));
      case 'Blob':
      case 'File':
        return this.#lossy ? undefined : this.#blob(kind, value as File);
      default:
        return BINARY_VIEW.test(kind) ? this.#binary(kind, value as ArrayBufferView) : undefined;
    }
  }

  #record(value: object): unknown {
    const keys = this.#keys(value);
    if (keys.some((key) => FRAGILE_KEY.test(key))) return this.#tag('Object', this.#entries(value));
    const copy: Record<string, unknown> = {};
    for (const key of keys) {
      this.#count(key.length);
      copy[key] = this.#at(key, (value as Record<string, unknown>)[key]);
    }
    return copy;
  }

  #array(value: unknown[]): unknown {
    this.checkSize(this.#bytes + value.length);
    const keys = Object.keys(value);
    const dense = keys.length === value.length && (keys.at(-1) ?? '-1') === String(value.length - 1);
    return dense ? this.#items(value) : this.#tag('Array', this.#entries(value), value.length);
  }

  #error(error: Error): Tagged {
    const fields = [...new Set([...ERROR_FIELDS.filter((key) => key in error), ...Object.keys(error)])];
    return this.#tag('Error', this.#entries(error, fields));
  }

  #defined(type: DefinedType, value: object): Tagged {
    const data = type.encode(value);
    if (type.schema) validateNow(type.schema, data, { ...this.#place, root: pathOf(this.#place.root, this.#path) });
    this.#encoding ??= new Set();
    this.#encoding.add(value);
    const flat = this.#at(type.name, data);
    this.#encoding.delete(value);
    return this.#tag('type', flat, type.name, type.version);
  }

  #binary(kind: string, view: ArrayBufferView): Tagged {
    this.#count(view.byteLength);
    return this.#tag(kind, new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
  }

  #blob(kind: string, blob: File): Tagged {
    this.#count(blob.size);
    return this.#tag(kind, this.blobs.push(blob) - 1, blob.type, this.flatten(blob.name), blob.lastModified);
  }

  #keys(value: object): string[] {
    const symbol = Object.getOwnPropertySymbols(value).find((key) => ({}).propertyIsEnumerable.call(value, key));
    if (symbol) this.#unstorable(`an object with the key ${String(symbol)}`);
    return Object.keys(value);
  }

  #entries(value: object, keys = this.#keys(value)): unknown[] {
    return this.#pairs(keys.map((key) => [key, (value as Record<string, unknown>)[key]]));
  }

  /** Keys and values, alternating. */
  #pairs(pairs: [unknown, unknown][]): unknown[] {
    return pairs.flatMap(([key, item], index) => {
      const step = typeof key === 'string' ? key : index;
      return [this.#at(step, key), this.#at(step, item)];
    });
  }

  #items(items: unknown[]): unknown[] {
    return Array.from(items, (item, index) => this.#at(index, item));
  }

  #at(key: PropertyKey, value: unknown): unknown {
    this.#path.push(key);
    const flat = this.flatten(value);
    this.#path.pop();
    return flat;
  }

  #tag(kind: string, ...parts: unknown[]): Tagged {
    this.tagged = true;
    return tag(kind, ...parts);
  }

  /** A running lower bound on the size, which refuses a huge value before it is copied. */
  #count(bytes: number): void {
    this.#bytes += bytes;
    this.checkSize(this.#bytes);
  }

  #unstorable(what: string): string {
    if (this.#lossy) return `[${what}]`;
    const { action, root } = this.#place;
    throw new SerializationError(
      `${action}: ${pathOf(root, this.#path)} is ${what}, which cannot be stored. Pass data, or register the type with defineType().`,
    );
  }
}
