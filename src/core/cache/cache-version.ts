import jsTokens from 'js-tokens';
import { digest } from '../digest.ts';
import { messageOf, UsageError } from '../errors.ts';
import type { Definition } from '../tasks/definition.ts';

/** For each policy about code, a text that changes when that code does. */
export type Code = Record<'body' | 'modules' | 'packages', string>;

export const DEFAULT_POLICIES = ['body', 'modules'] as const;

/** Reads a task's source files, in a runtime that has them. It throws if it cannot. */
export type CodeReader = (task: Definition) => Promise<Code>;

/** What a task's cache entries are valid for. */
export async function cacheVersion(
  task: Definition,
  appVersion: string | undefined,
  readCode?: CodeReader,
): Promise<string> {
  const { version, policies = DEFAULT_POLICIES } = task.cache ?? {};
  const code = policies.some((policy) => typeof policy === 'string') && (await codeOf(task, appVersion, readCode));
  const parts = policies.map(async (policy) => {
    if (typeof policy === 'string') return (code as Code)[policy];
    if (typeof policy === 'object') return policy.salt;
    const text = await policy({ name: task.name });
    if (typeof text === 'string') return text;
    throw new UsageError(`A cache policy of "${task.name}" must give a string.`);
  });
  return digest(JSON.stringify([version, task.storeResult, ...(await Promise.all(parts))]));
}

async function codeOf(task: Definition, appVersion: string | undefined, readCode?: CodeReader): Promise<Code> {
  try {
    if (readCode) return await readCode(task);
    throw new Error('this runtime cannot see source files');
  } catch (cause) {
    const build = appVersion ?? task.cache?.version;
    if (build !== undefined) return { body: tokensOf(String(task.handler)), modules: `${build}`, packages: `${build}` };
    const advice = 'Give createApp() a "version" that names the build, or give the cache one.';
    throw new UsageError(
      `Cannot tell when the code of the cached task "${task.name}" changes: ${messageOf(cause)}. ${advice}`,
      { cause },
    );
  }
}

/** The source without comments, spacing, semicolons, trailing commas or a choice of quotes. */
function tokensOf(source: string): string {
  const tokens = [...jsTokens(source)]
    .filter(({ type, value }) => !/Comment|WhiteSpace|LineTerminator/.test(type) && value !== ';')
    .map(({ type, value }) => (type === 'StringLiteral' ? `"${value.slice(1, -1)}"` : value));
  return JSON.stringify(tokens.filter((token, at) => token !== ',' || !/^[)\]}]$/.test(tokens[at + 1] ?? '')));
}
