import jsTokens from 'js-tokens';
import { digest } from '../../base/digest.ts';
import { messageOf, UsageError } from '../../base/errors.ts';
import { randomText } from '../../base/ids.ts';
import type { Logger } from '../../contracts/logger.ts';
import type { Definition } from '../../model/tasks/definition.ts';
import { DEFAULT_POLICIES } from '../../model/tasks/definition.ts';

/** For each policy about code, a text that changes when that code does. */
export interface Code {
  /** The task's own code other than its handler, whose text comes from the runtime. */
  body(): string;
  readonly modules: string;
  readonly packages: string;
  /** Why `modules` and `packages` may not cover all that the task runs. */
  readonly gaps: readonly string[];
}

type CodePolicy = 'body' | 'modules' | 'packages';

/** Reads a task's source files, in a runtime that has them. It throws if it cannot. */
export type CodeReader = (task: Definition) => Promise<Code>;

export interface CacheEnvironment {
  readonly appVersion: string | undefined;
  readonly readCode: CodeReader | undefined;
  readonly logger: Pick<Logger, 'warn'>;
}

const ADVICE = 'Give createApp() a "version" that names the build, or give the cache one.';

/** What a task's cache entries are valid for. Stored entries are found by it, so the form of the list must stay. */
export async function cacheVersion(task: Definition, environment: CacheEnvironment): Promise<string> {
  const { version, policies = DEFAULT_POLICIES } = task.cache ?? {};
  const named = policies.filter((policy) => typeof policy === 'string');
  const code = named.length > 0 ? await describeCode(task, named, environment) : undefined;
  const parts = policies.map(async (policy) => {
    if (typeof policy === 'string') return code?.[policy];
    if (typeof policy === 'object') return policy.salt;
    const text = await policy({ name: task.name });
    if (typeof text === 'string') return text;
    throw new UsageError(`A cache policy of "${task.name}" must give a string.`);
  });
  return digest(JSON.stringify([version, task.storeResult, ...(await Promise.all(parts))]));
}

async function describeCode(
  task: Definition,
  policies: readonly CodePolicy[],
  { appVersion, readCode, logger }: CacheEnvironment,
): Promise<Record<CodePolicy, unknown>> {
  const build = appVersion ?? task.cache?.version;
  const doubt = `Cannot tell when the code of the cached task "${task.name}" changes`;
  const handler = tokensOf(String(task.source ?? task.handler));
  let code: Code;
  try {
    if (!readCode) throw new Error('this runtime cannot see source files');
    code = await readCode(task);
  } catch (cause) {
    if (build === undefined) throw new UsageError(`${doubt}: ${messageOf(cause)}. ${ADVICE}`, { cause });
    return { body: handler, modules: `${build}`, packages: `${build}` };
  }
  const { modules, packages } = code;
  // With `modules` the handler's text is left out: the files cover it, and that text depends on the loader.
  const body = policies.includes('body') && !policies.includes('modules') && [handler, code.body()];
  const [gap] = policies.some((policy) => policy !== 'body') ? code.gaps : [];
  if (!gap) return { body, modules, packages };
  if (build === undefined) logger.warn(`${doubt}: ${gap}. So its results are not reused after a restart. ${ADVICE}`);
  const unseen = build ?? randomText(20);
  return { body: [body, handler], modules: [modules, unseen], packages: [packages, unseen] };
}

/** The source without comments, spacing, semicolons, trailing commas or a choice of quotes. */
function tokensOf(source: string): string {
  const tokens = [...jsTokens(source)]
    .filter(({ type, value }) => !/Comment|WhiteSpace|LineTerminator/.test(type) && value !== ';')
    .map(({ type, value }) => (type === 'StringLiteral' ? `"${value.slice(1, -1)}"` : value));
  return JSON.stringify(tokens.filter((token, at) => token !== ',' || !/^[)\]}]$/.test(tokens[at + 1] ?? '')));
}
