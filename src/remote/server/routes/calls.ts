import { UsageError } from '../../../core/base/errors.ts';
import { aName, anObject, checkThat } from '../../../core/base/options/check-options.ts';
import { suggest } from '../../../core/base/options/suggest.ts';
import { CODE, type CodeVersion, listVersions, readVersion } from '../../../core/features/registered-code/versions.ts';
import type { Definition } from '../../../core/model/tasks/definition.ts';
import type { TaskCall } from '../../../core/model/tasks/prepare-request.ts';
import { TARGET } from '../../../core/model/tasks/target.ts';
import { RemoteError } from '../../errors.ts';
import { traceIn } from '../../trace-context.ts';
import { type Access, forbidden } from '../access/access.ts';
import type { RequestContext } from './route.ts';

const MOST_TAGS = 100;
const MOST_OPTION_TEXT = 64 * 1024;
const GUARDED = ['queue', 'priority', 'retries', 'timeout', 'keep'] as const;

type Options = Record<string, unknown>;

export const aVersion = checkThat<string>(
  'a version that register gave',
  (value) => typeof value === 'string' && /^[\da-f]{20}$/.test(value),
);

export const callRequestChecks = { task: aName(), version: aVersion, options: anObject };

interface CallRequest {
  readonly task?: string;
  readonly version?: string;
  readonly options?: Options;
  /** The trace of one job among several. Otherwise it is in the headers. */
  readonly trace?: Options;
}

/** With `lenient`, an option that is not allowed is dropped: a job made offline should not fail for it days later. */
export async function callFor(
  context: RequestContext,
  { task, version, options = {}, trace: own }: CallRequest,
  mode: { lenient?: boolean; scheduled?: boolean } = {},
): Promise<TaskCall> {
  if (!task) throw new UsageError('The request needs "task", the name of one.');
  const definition = version ? undefined : context.tasks.get(task);
  const code = definition ? undefined : await codeFor(context, task, version);
  const target = { [TARGET]: { name: task, definition } };
  const allowed = permitted(context.access, options, definition, mode.lenient);
  const trace = traceIn((name) => (own ? String(own[name]) : context.request.headers.get(name)));
  const call = context.producer.call(target, allowed, mode.scheduled, trace);
  return code ? { ...call, schema: undefined, via: CODE + code.version } : call;
}

export async function versionNamed({ client, access }: RequestContext, version: string): Promise<CodeVersion> {
  if (!access.admin) throw forbidden('Only an admin may use registered code.');
  const found = await client.query((tx) => readVersion(tx, version));
  if (found) return found;
  throw new RemoteError(404, 'VERSION_NOT_FOUND', `There is no version ${version}. Register its file first.`);
}

/** With no version, it is the latest that has the task. */
async function codeFor(context: RequestContext, task: string, version: string | undefined): Promise<CodeVersion> {
  let versions: CodeVersion[] = [];
  if (version) versions = [await versionNamed(context, version)];
  else if (context.access.admin) versions = await context.client.query(listVersions);
  const found = versions.find(({ tasks }) => tasks.some(({ name }) => name === task));
  if (found) return found;
  const names = [...(version ? [] : context.tasks.keys()), ...(versions[0]?.tasks.map(({ name }) => name) ?? [])];
  const shown = task.slice(0, 100);
  const message = `${version ? `Version ${version}` : 'The server'} has no task "${shown}". ${suggest(shown, names, 'Its tasks:')}`;
  throw new RemoteError(404, 'TASK_NOT_FOUND', message);
}

function permitted(access: Access, given: Options, task: Definition | undefined, lenient = false): Options {
  const { meta, ...options } = given;
  if (Object(options.tags).length > MOST_TAGS || sizeOf(options) > MOST_OPTION_TEXT) {
    const message = `The options are too large. A call takes at most ${MOST_TAGS} tags, and data belongs in "meta".`;
    throw new RemoteError(413, 'TOO_LARGE', message);
  }
  if (access.admin) return { ...given, subject: options.subject ?? access.subject };

  const own: Options = { queue: 'default', priority: 0, ...task };
  for (const name of GUARDED) {
    if (options[name] === undefined || access.allows(name)) continue;
    if (JSON.stringify(options[name], plain) === JSON.stringify(own[name])) continue;
    if (!lenient) throw forbidden(`You may not set "${name}" on this server. Leave it out.`);
    options[name] = undefined;
  }
  if (!lenient && (options.subject ?? access.scope) !== access.scope)
    throw forbidden('You may not start jobs for another subject.');
  // A value that is not a name is left for the call's own checks to refuse.
  const stored = (name: unknown): unknown => (name && typeof name === 'string' ? access.stored(name) : name);
  for (const name of ['id', 'unique', 'group']) if (name in options) options[name] = stored(options[name]);
  if (Object(options.group).name)
    options.group = { ...Object(options.group), name: stored(Object(options.group).name) };
  if (options.debounce)
    options.debounce = { ...anObject(options.debounce, '"debounce"'), key: stored(Object(options.debounce).key) };
  return { ...options, meta, subject: access.scope };
}

const plain = (_: string, value: unknown): unknown => (typeof value === 'bigint' ? String(value) : value);

const sizeOf = (options: Options): number =>
  JSON.stringify(options, (key, value) => (ArrayBuffer.isView(value) ? 0 : plain(key, value))).length;
