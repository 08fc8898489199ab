import { callSite } from '../call-sites/call-site.ts';
import { looseText } from '../call-sites/code-text.ts';
import { compareSites, type SiteComparison } from '../call-sites/compare-sites.ts';
import { UsageError } from '../errors.ts';
import { aFunction, aName, anInteger, checkOptions } from '../options/check-options.ts';
import { aSchema } from '../options/schema.ts';
import type { TypeOptions } from './defined-types.ts';
import { type DefinedType, ownTypes, typesByName, typesByPrototype } from './defined-types.ts';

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
  const site = callSite();
  const type = { version: 1, ...checked, site } as DefinedType;
  const earlier = typesByName.get(type.name);
  if (earlier) defineAgain(type, earlier, earlier.site ? compareSites(site, earlier.site) : 'elsewhere');
  typesByName.set(type.name, type);
  ownTypes.set(type.name, type);
  typesByPrototype.set(type.class.prototype, type);
}

/** Throws unless the type's name is taken only because its module was evaluated twice. */
function defineAgain(type: DefinedType, earlier: DefinedType, comparison: SiteComparison): void {
  const [name, earlierName] = [className(type), className(earlier)];
  // Each build may give the class another name.
  const isRenamed = comparison === 'elsewhere' ? looseText(name) === looseText(earlierName) : comparison !== 'distinct';
  if (name !== earlierName && !isRenamed) {
    throw new UsageError(`The type "${type.name}" is already defined for ${earlierName}. Choose another name.`);
  }
  earlier.outdated = comparison !== 'elsewhere' && comparison !== 'unknown';
  if (type.class !== earlier.class) for (const one of [type, earlier]) recogniseOtherCopies(one);
}

/** Makes `instanceof` hold for the values of any class that has been defined under the type's name. */
function recogniseOtherCopies({ name, class: own }: DefinedType): void {
  if (Object.hasOwn(own, Symbol.hasInstance)) return;
  Reflect.defineProperty(own, Symbol.hasInstance, {
    value(this: object, value: unknown): boolean {
      if (this === own && typesByPrototype.get(Object.getPrototypeOf(Object(value)))?.name === name) return true;
      return Function.prototype[Symbol.hasInstance].call(this, value);
    },
  });
}

function className(type: DefinedType): string {
  return type.class.prototype.constructor.name;
}
