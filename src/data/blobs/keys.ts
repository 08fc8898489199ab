import { checkThat } from '../../core/base/options/check-options.ts';

const aKey = checkThat<string>(
  'made of lower-case letters, digits and "-"',
  (key) => typeof key === 'string' && /^[a-z\d][a-z\d-]*$/.test(key),
);

/** Refuses any key that could reach outside a folder or a prefix. */
export const checkedKey = (key: string): string => aKey(key, "A blob's key");
