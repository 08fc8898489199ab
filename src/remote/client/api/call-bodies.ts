// A call as a request's body. Its values are captured before these return, as an app's are.
import { encode } from '../../../core/base/codec/codec.ts';
import { aName, anObject, type Check, checkOptions } from '../../../core/base/options/check-options.ts';
import { anInstant } from '../../../core/base/options/duration.ts';
import { defaultLimits } from '../../../core/base/options/limits.ts';
import { validate } from '../../../core/base/options/schema.ts';
import { scheduleChecks } from '../../../core/features/schedules/schedule-checks.ts';
import { callChecks, listOfInputs, mapChecks } from '../../../core/model/tasks/prepare-request.ts';
import { type Target, targetOf, wholeInput } from '../../../core/model/tasks/target.ts';

type Checks = Record<string, Check<unknown>>;

/** A string is left for the server, which reads one with no offset in the schedule's time zone. */
const aTime: Check<unknown> = (value, label) => (typeof value === 'string' ? value : anInstant(value, label));

function bodyOf(target: Target, given: unknown, checks: Checks, values: Record<string, unknown>): Promise<object> {
  const { name, definition, settings } = target;
  const owner = `a call of "${name.slice(0, 80)}"`;
  const checked: Record<string, unknown> = checkOptions(given, owner, { ...checks, version: aName(), meta: anObject });
  const { version, meta, ...own } = checked;
  // The server knows the queue, priority and tags of its own tasks, but not those of registered ones.
  const placed =
    version && definition
      ? {
          queue: definition.queue,
          priority: definition.priority,
          ...(definition.expires && { expires: definition.expires }),
          tags: definition.tags,
        }
      : settings;
  const tags = [...(placed?.tags ?? []), ...((own.tags as string[] | undefined) ?? [])];
  const action = `Cannot enqueue "${name}"`;

  async function capture(value: unknown, root: string): Promise<Uint8Array | undefined> {
    const bytes = value === undefined ? undefined : Promise.resolve(encode(value, { action, root }, defaultLimits));
    bytes?.catch(() => {});
    if (version && root !== 'meta' && definition?.input) await validate(definition.input, value, { action, root });
    return bytes;
  }
  const input = 'input' in values ? capture(wholeInput(target, values.input), 'input') : undefined;
  const inputs = (values.inputs as unknown[] | undefined)?.map(async (one, at) =>
    capture(wholeInput(target, one), `inputs[${at}]`),
  );
  return Promise.all([input, inputs && Promise.all(inputs), capture(meta, 'meta')]).then(([input, inputs, meta]) => ({
    task: name,
    version,
    ...(inputs ? { inputs } : { input }),
    options: { ...placed, ...own, tags, meta },
  }));
}

export function delayBody(task: unknown, input: unknown, options: unknown): Promise<object> {
  return bodyOf(targetOf(task), options, callChecks, { input });
}

export function mapBody(task: unknown, inputs: unknown, options: unknown): Promise<object> {
  const target = targetOf(task);
  return bodyOf(target, options, mapChecks, { inputs: listOfInputs({ target, limits: defaultLimits }, inputs) });
}

export function scheduleBody(task: unknown, input: unknown, when: unknown): Promise<object> {
  const checks = { ...scheduleChecks, id: aName(), at: aTime };
  return bodyOf(targetOf(task), anObject(when, 'When to run a schedule'), checks, { input });
}
