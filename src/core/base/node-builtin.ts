type Process = {
  getBuiltinModule?(name: string): unknown;
  env?: Record<string, string | undefined>;
  execArgv?: string[];
};

/** Undefined in a browser. */
export const nodeProcess = (globalThis as { process?: Process }).process;

/** One of Node's own modules, where there are any. It is not imported, so bundlers neither follow it nor miss it. */
export function nodeBuiltin<Module>(name: string): Module | undefined {
  return nodeProcess?.getBuiltinModule?.(name) as Module | undefined;
}
