/** State that must be one per thread, even when a bundler or a loader brings in Tidework twice. */
export function perThread<T>(name: string, create: () => T): T {
  const scope = globalThis as Record<symbol, T>;
  const key = Symbol.for(`tidework.${name}`);
  scope[key] ??= create();
  return scope[key];
}
