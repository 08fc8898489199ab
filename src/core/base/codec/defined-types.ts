import type { CallSite } from '../call-sites/call-site.ts';
import { perThread } from '../per-thread.ts';
import type { TypeOptions } from './define-type.ts';

export type DefinedType = TypeOptions<object, unknown> & {
  readonly version: number;
  readonly site?: CallSite;
  /** Its module has been reloaded since. */
  outdated?: boolean;
};

export const typesByName: Map<string, DefinedType> = perThread('typesByName', () => new Map());
export const typesByPrototype: WeakMap<object, DefinedType> = perThread('typesByPrototype', () => new WeakMap());

/** Those that were defined through this copy of Tidework. */
export const ownTypes = new Map<string, DefinedType>();

/** Where each bundle has a class of its own, each reads values as that class, whose private fields its code can reach. */
export function typeNamed(name: string): DefinedType | undefined {
  const own = ownTypes.get(name);
  return own && !own.outdated ? own : typesByName.get(name);
}
