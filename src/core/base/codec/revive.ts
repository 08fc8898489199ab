import { ExpiredError, InterruptedError, SerializationError, TimeoutError, ValidationError } from '../errors.ts';
import { validateNow } from '../options/schema.ts';
import { typeNamed } from './defined-types.ts';
import { BINARY_VIEW, NodeBuffer, type Tagged } from './wire.ts';

/** The classes that an error keeps: the language's own, and those that Tidework fails jobs with. */
const ERROR_CLASSES = new Map<unknown, { prototype: Error }>([
  ...[TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError, AggregateError].map(
    (type) => [type.name, type] as const,
  ),
  ['TimeoutError:TIMEOUT', TimeoutError],
  ['InterruptedError:INTERRUPTED', InterruptedError],
  ['ExpiredError:EXPIRED', ExpiredError],
  ['ValidationError:VALIDATION', ValidationError],
  ['SerializationError:SERIALIZATION', SerializationError],
]);

/** Turns the stored form back into the value. It numbers objects in the order that `Flattener` did. */
export function revive(stored: unknown, blobs: readonly Uint8Array[]): unknown {
  const objects: unknown[] = [];
  const numbered = <T>(object: T): T => {
    objects.push(object);
    return object;
  };

  function visit(flat: unknown): unknown {
    if (typeof flat !== 'object' || flat === null) return flat;
    if (Object.hasOwn(flat, '$')) return untag(...(flat as Tagged).$);
    const container = numbered(flat as Record<string, unknown>);
    for (const key of Array.isArray(flat) ? flat.keys() : Object.keys(flat)) container[key] = visit(container[key]);
    return container;
  }

  function eachPair(pairs: unknown, add: (key: unknown, value: unknown) => void): void {
    const flat = pairs as unknown[];
    for (let index = 0; index < flat.length; index += 2) add(visit(flat[index]), visit(flat[index + 1]));
  }

  function filled<T extends object>(target: T, pairs: unknown, hidden?: RegExp): T {
    numbered(target);
    // Keys are defined, not assigned, so that one named __proto__ stays a key.
    eachPair(pairs, (key, value) => {
      const enumerable = !hidden?.test(key as string);
      Object.defineProperty(target, key as string, { value, enumerable, writable: true, configurable: true });
    });
    return target;
  }

  function untag(kind: string, ...[first, second, third, fourth]: unknown[]): unknown {
    switch (kind) {
      case 'text':
        return JSON.parse(first as string);
      case '-0':
        return -0;
      case 'bigint':
        return BigInt(first as string);
      case 'ref':
        return objects[first as number];
      case 'lost':
        return numbered(first);
      case 'Object':
        return filled({}, first);
      case 'bare':
        return filled(Object.create(null), first);
      case 'Array':
        return filled(new Array(second as number), first);
      case 'Error':
        return withClass(filled(new Error(), first, /^(name|message|stack|cause|errors)$/));
      case 'Date':
        return numbered(new Date(first as number));
      case 'RegExp':
        return numbered(new RegExp(visit(first) as string, second as string));
      case 'Set': {
        const set = numbered(new Set());
        for (const item of first as unknown[]) set.add(visit(item));
        return set;
      }
      case 'Map': {
        const map = numbered(new Map());
        eachPair(first, (key, value) => map.set(key, value));
        return map;
      }
      case 'Blob':
      case 'File': {
        const parts = [blobs[first as number] as BlobPart];
        const options = { type: second as string, lastModified: fourth as number };
        return numbered(kind === 'File' ? new File(parts, visit(third) as string, options) : new Blob(parts, options));
      }
      case 'type': {
        const index = objects.push(undefined) - 1;
        objects[index] = instanceOf(second as string, third as number, visit(first));
        return objects[index];
      }
      default:
        return numbered(binary(kind, first as Uint8Array));
    }
  }

  return visit(stored);
}

function withClass(error: Error & { code?: unknown }): Error {
  const type = ERROR_CLASSES.get(error.name) ?? ERROR_CLASSES.get(`${error.name}:${String(error.code)}`);
  return type ? Object.setPrototypeOf(error, type.prototype) : error;
}

function binary(kind: string, bytes: Uint8Array): unknown {
  const { buffer } = new Uint8Array(bytes);
  if (kind === 'ArrayBuffer') return buffer;
  if (kind === 'Buffer') return NodeBuffer?.from(buffer) ?? new Uint8Array(buffer);
  const View = BINARY_VIEW.test(kind) && (globalThis as unknown as Record<string, Uint8ArrayConstructor>)[kind];
  if (View) return new View(buffer);
  throw new SerializationError(`Cannot read a stored ${kind} here. Use the runtime and version that stored it.`);
}

function instanceOf(name: string, version: number, stored: unknown): object {
  const type = typeNamed(name);
  const action = `Cannot read a stored "${name}"`;
  if (!type) throw new SerializationError(`${action}. Import the module that calls defineType() for it.`);
  if (version > type.version || (version < type.version && !type.migrate)) {
    const isNewer = version > type.version;
    const advice = isNewer ? 'Update this program' : 'Give the type a migrate()';
    const error = new SerializationError(`${action} of version ${version} as version ${type.version}. ${advice}.`);
    // A worker then knows that it is out of date. The mark is hidden, so that it is not stored with the error.
    throw Object.defineProperty(error, 'isNewer', { value: isNewer });
  }
  const data = version < type.version ? type.migrate?.(stored, version) : stored;
  if (type.schema) validateNow(type.schema, data, { action, root: name });
  return type.decode(data);
}
