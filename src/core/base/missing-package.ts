import { UsageError } from './errors.ts';

/** The error for an optional package that is needed now, and cannot be loaded. */
export function missingPackage(name: string, cause: unknown): UsageError {
  return new UsageError(`The package ${name} cannot be loaded. Run: npm install ${name}`, { cause });
}

/**
 * The build wraps the `require` of React and of Vue in this.
 * @built
 */
export function requirePackage<Module>(name: string, load: () => Module): Module {
  try {
    return load();
  } catch (cause) {
    throw missingPackage(name, cause);
  }
}
