// Looks through a body without building anything, so that one that would be costly to parse is refused first.

import { malformed } from '../http/refusals.ts';
import type { Budget } from './budget.ts';

const [QUOTE, BACKSLASH, COMMA] = [0x22, 0x5c, 0x2c];

export function scanJson(bytes: Uint8Array, budget: Budget): void {
  let depth = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    // Brackets and braces differ in one bit.
    const bracket = byte & ~0x20;
    if (byte === QUOTE)
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) at += Number(bytes[at] === BACKSLASH);
    else if (bracket === 0x5d) depth--;
    else if (bracket === 0x5b) budget.checkDepth(++depth);
    if (bracket === 0x5b || byte === COMMA) budget.spend(1);
  }
}

// These tables go by a value's first byte, from 0xc0 on.
const NIL_AND_BOOLEANS = { 192: 0, 194: 0, 195: 0 };
const NUMBERS = { 202: 4, 203: 8, 204: 1, 205: 2, 206: 4, 207: 8, 208: 1, 209: 2, 210: 4, 211: 8 };
/** How many bytes follow in a value of fixed size. */
const FIXED: Record<number, number> = { ...NIL_AND_BOOLEANS, ...NUMBERS };
/** How many bytes hold the length of a text or a binary. */
const SIZED: Record<number, number> = { 196: 1, 197: 2, 198: 4, 217: 1, 218: 2, 219: 4 };
/** How many bytes hold the length of an array or a map, and how many values each entry has. */
const NESTED: Record<number, [width: number, values: number]> = { 220: [2, 1], 221: [4, 1], 222: [2, 2], 223: [4, 2] };

/** Lets through only plain MessagePack. Of the extensions, with which msgpackr would build more, only undefined. */
export function scanMessagePack(bytes: Uint8Array, budget: Budget): void {
  let at = 0;
  const take = (width: number): number => {
    if (at + width > bytes.length) throw malformed('its MessagePack ends too soon');
    let number = 0;
    for (const end = at + width; at < end; at++) number = number * 256 + (bytes[at] as number);
    return number;
  };
  /** How many values each open container still holds. */
  const open = [1];
  const enter = (entries: number, values: number): void => {
    budget.spend(entries);
    budget.checkDepth(open.push(entries * values));
  };
  while (open.length > 0) {
    const left = open.pop() as number;
    if (left === 0) continue;
    open.push(left - 1);
    const first = take(1);
    const [fixed, sized, nested] = [FIXED[first], SIZED[first], NESTED[first]];
    let length = 0;
    if (first < 0x80 || first >= 0xe0) continue;
    if (first < 0xa0) enter(first & 0x0f, first < 0x90 ? 2 : 1);
    else if (first < 0xc0) length = first & 0x1f;
    else if (fixed !== undefined) length = fixed;
    else if (sized) length = take(sized);
    else if (nested) enter(take(nested[0]), nested[1]);
    else if (first !== 0xd4 || take(2) !== 0) throw malformed('its MessagePack has an extension');
    at += length;
  }
  if (at !== bytes.length) throw malformed(`its MessagePack ends too ${at > bytes.length ? 'soon' : 'late'}`);
}
