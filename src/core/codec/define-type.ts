import type { StandardSchemaV1 } from '@standard-schema/spec';
import { UsageError } from '../errors.ts';
import { aFunction, aName, anInteger, checkOptions } from '../options/check-options.ts';
import { aSchema } from '../options/schema.ts';
import { type DefinedType, typesByName, typesByPrototype } from './defined-types.ts';

export interface TypeOptions<Instance extends object, Data> {
  /** Stored with each value, so it must not change. */
  readonly name: string;
  readonly class: { readonly prototype: Instance };
  /** Gives anything that can be stored, other defined types included. */
  encode(value: Instance): Data;
  decode(data: Data): Instance;
  /** Raise it when the shape of the encoded data changes. Default 1. */
  readonly version?: number;
  /** Turns data stored under an older version into today's. */
  migrate?(data: unknown, fromVersion: number): NoInfer<Data>;
  /** Checks the encoded data when it is written and read. It must be synchronous. */
  readonly schema?: StandardSchemaV1;
}

/**
 * Lets instances of a class cross any store or thread. Call it in a module that both sides import.
 *
 * @example
 * import { defineType } from 'tidework';
 * defineType({ name: 'url', class: URL, encode: (url) => url.href, decode: (href) => new URL(href) });
 */
export function defineType<Instance extends object, Data>(options: TypeOptions<Instance, Data>): void {
  const checked = checkOptions(options, 'defineType()', {
    name: aName(),
    class: aFunction,
    encode: aFunction,
    decode: aFunction,
    version: anInteger(1),
    migrate: aFunction,
    schema: aSchema,
  });
  if (!(checked.name && checked.class && checked.encode && checked.decode)) {
    throw new UsageError('defineType() needs name, class, encode and decode.');
  }
  const type = { version: 1, ...checked } as DefinedType;
  const earlier = typesByName.get(type.name);
  // A class of the same name is the same module loaded again, as by hot reloading.
  if (earlier && className(earlier) !== className(type)) {
    throw new UsageError(`The type "${type.name}" is already defined for ${className(earlier)}. Choose another name.`);
  }
  typesByName.set(type.name, type);
  typesByPrototype.set(type.class.prototype, type);
}

function className(type: DefinedType): string {
  return type.class.prototype.constructor.name;
}
