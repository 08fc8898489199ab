import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { CallSite } from '../call-sites/call-site.ts';
import { perThread } from '../per-thread.ts';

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

/** Prefers this copy's class. Each bundle may have its own, and can reach the private fields of that one alone. */
export function typeNamed(name: string): DefinedType | undefined {
  const own = ownTypes.get(name);
  return own && !own.outdated ? own : typesByName.get(name);
}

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
