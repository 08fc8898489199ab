import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { hasCode, UsageError } from '../../../core/base/errors.ts';
import { checkThat } from '../../../core/base/options/check-options.ts';
import type { SecretReader } from '../../../core/base/secrets.ts';
import { decodeText } from '../formats/text-files.ts';

/** Where Docker and Podman put them. */
export const DEFAULT_SECRETS = '/run/secrets';

/** The key under which a thread finds the folder of secrets in its environment data. */
export const SECRETS_OF_THREAD = 'tidework.secrets';

/** Refuses any name that could reach outside the folder. */
const aSecretName = checkThat<string>(
  'made of letters, digits, "_", "-" and ".", and start with a letter or a digit',
  (name) => typeof name === 'string' && /^[a-z\d][\w.-]*$/i.test(name),
);

/** Files are read at each call, so a secret can be rotated under a running worker. */
export function secretReader(folder: string): SecretReader {
  const absolute = resolve(folder);
  return (given) => {
    const name = aSecretName(given, 'The name of a secret');
    const variable = name
      .replace(/([a-z\d])([A-Z])/g, '$1_$2')
      .replace(/\W/g, '_')
      .toUpperCase();
    const found = [`TIDEWORK_SECRET_${variable}`, name, variable].find(
      (key) => Object.hasOwn(process.env, key) && process.env[key],
    );
    if (found) return process.env[found] as string;
    const path = join(absolute, name);
    try {
      return decodeText(readFileSync(path), path).replace(/\n$/, '');
    } catch (cause) {
      if (!hasCode(cause, 'ENOENT', 'ENOTDIR')) throw cause;
      throw new UsageError(`There is no secret "${name}". Set the variable ${variable}, or write it to ${path}.`);
    }
  };
}
