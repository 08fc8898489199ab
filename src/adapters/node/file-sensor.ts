import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { hasCode } from '../../core/base/errors.ts';
import { anObject, checkThat } from '../../core/base/options/check-options.ts';
import { aDuration, type Duration } from '../../core/base/options/duration.ts';
import type { SchemaOutput, TaskOf } from '../../core/contracts/task.ts';
import { sensor } from '../../core/features/agents/agent.ts';
import type { AgentOptions } from '../../core/features/agents/types.ts';
import { NonRetryableError } from '../../core/model/tasks/non-retryable-error.ts';

export interface FileSensorOptions<Input> extends AgentOptions<Input> {
  /** The file to wait for. By default, the input's field `path`. */
  readonly path?: string | ((input: Input) => string) | undefined;
  /** How long it must have gone unchanged, so that a file that is still being written does not count. Default 0. */
  readonly quiet?: Duration | undefined;
}

export interface FoundFile {
  readonly path: string;
  readonly size: number;
  readonly modifiedAt: number;
}

const aPath = checkThat('a path or a function', (value) => /^(string|function)$/.test(typeof value));

/**
 * Waits until a file or a folder exists.
 *
 * @example
 * import { fileSensor } from 'tidework/node';
 * export const exportArrived = fileSensor({ name: 'exportArrived', quiet: '10s', timeout: '6h' });
 */
export function fileSensor<
  InputSchema extends StandardSchemaV1 | undefined = undefined,
  Input = { path: string } | undefined,
>(
  options: FileSensorOptions<SchemaOutput<InputSchema, Input>> & { readonly input?: InputSchema },
): TaskOf<InputSchema, undefined, true, Input, FoundFile> {
  anObject(options, 'The options of fileSensor()');
  const { path: locate = (input): string => Object(input).path, quiet = 0, ...rest } = options;
  aPath(locate, 'The option "path" of fileSensor()');
  const quietTime = aDuration(quiet, 'The option "quiet" of fileSensor()');

  return sensor(rest as AgentOptions, async (input: never): Promise<FoundFile | undefined> => {
    const given = typeof locate === 'string' ? locate : locate(input);
    if (!given || typeof given !== 'string') throw new NonRetryableError(`Give "${rest.name}" the input { path }.`);
    const path = resolve(given);
    const found = await stat(path).catch((error) =>
      hasCode(error, 'ENOENT', 'ENOTDIR') ? undefined : Promise.reject(error),
    );
    if (!found || (quietTime > 0 && Date.now() - found.mtimeMs < quietTime)) return undefined;
    return { path, size: found.size, modifiedAt: Math.floor(found.mtimeMs) };
  }) as never;
}
