import { perThread } from '../per-thread.ts';
import type { TypeOptions } from './define-type.ts';

export type DefinedType = TypeOptions<object, unknown> & { readonly version: number };

export const typesByName: Map<string, DefinedType> = perThread('typesByName', () => new Map());
export const typesByPrototype: WeakMap<object, DefinedType> = perThread('typesByPrototype', () => new WeakMap());
