import { shared } from '../shared.ts';
import type { TypeOptions } from './define-type.ts';

export type DefinedType = TypeOptions<object, unknown> & { readonly version: number };

export const typesByName: Map<string, DefinedType> = shared('typesByName', () => new Map());
export const typesByPrototype: WeakMap<object, DefinedType> = shared('typesByPrototype', () => new WeakMap());
