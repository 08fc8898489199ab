import { UsageError } from '../core/errors.ts';

export function importPeer<Module>(name: string, load: () => Promise<Module>): Promise<Module> {
  return load().catch((cause) => {
    throw new UsageError(`the package ${name} cannot be loaded. Run: npm install ${name}`, { cause });
  });
}
