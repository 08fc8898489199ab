import type { StandardSchemaV1 } from '@standard-schema/spec';
import { encode, type MaybePromise } from '../../base/codec/codec.ts';
import { LimitError, UsageError } from '../../base/errors.ts';
import { newId } from '../../base/ids.ts';
import { allOf, aName, anObject, type Check, checkOptions, oneOf, refuse } from '../../base/options/check-options.ts';
import { aDuration, anInstant } from '../../base/options/duration.ts';
import type { Limits } from '../../base/options/limits.ts';
import { validate } from '../../base/options/schema.ts';
import type { Baggage } from '../../contracts/hooks.ts';
import type { GroupOptions, Meta } from '../../contracts/job-options.ts';
import type { JobRequest } from '../job-request.ts';
import { limitsOn } from '../task-spec.ts';
import { jobChecks } from './definition.ts';
import { type Target, wholeInput } from './target.ts';

const aGroupWithRule = allOf({ name: aName(), onFailure: oneOf(['continue', 'hold', 'cancel']) }, 'onFailure');
const aGroup: Check<string | GroupOptions> = (value, label) =>
  (typeof value === 'object' && value ? aGroupWithRule : aName())(value, label);

export const placementChecks = {
  ...jobChecks,
  meta: anObject,
  group: aGroup,
  subject: aName(),
  cache: oneOf(['refresh']),
};
export const mapChecks = { ...placementChecks, at: anInstant, in: aDuration };
export const callChecks = {
  ...mapChecks,
  id: aName(),
  unique: aName(),
  debounce: allOf({ key: aName(), wait: aDuration, maxWait: aDuration }, 'maxWait'),
};

const EXCLUSIVE = [
  ['at', 'in'],
  ['at', 'debounce'],
  ['in', 'debounce'],
  ['id', 'debounce'],
  ['unique', 'debounce'],
] as const;

/** Picks, from a schedule's options, those that apply to its jobs. */
export function jobOptionsIn(when: object): object {
  return Object.fromEntries(Object.entries(when).filter(([name]) => Object.hasOwn(placementChecks, name)));
}

type Bytes = Uint8Array | undefined;

export interface TaskCall {
  readonly target: Target;
  readonly options: unknown;
  readonly limits: Limits;
  /** The schema of the task's input, if the task is known here. */
  readonly schema: StandardSchemaV1 | undefined;
  readonly inheritedMeta?: Meta | undefined;
  readonly baggage?: Baggage | undefined;
  readonly via?: string | undefined;
}

/** Checks and encodes one call of `delay`. The input is captured before this returns. */
export function prepareOne(call: TaskCall, input: unknown): MaybePromise<JobRequest[]> {
  return prepare(call, [input], false);
}

export function prepareMany(call: TaskCall, inputs: unknown): MaybePromise<JobRequest[]> {
  return prepare(call, listOfInputs(call, inputs), true);
}

export function listOfInputs(call: Pick<TaskCall, 'target' | 'limits'>, inputs: unknown): unknown[] {
  const owner = `map() of "${call.target.name}"`;
  if (typeof inputs !== 'object' || !(Symbol.iterator in Object(inputs))) {
    refuse(`The inputs of ${owner}`, 'an array or another iterable', inputs);
  }
  const list: unknown[] = [];
  const { mapItems } = call.limits;
  for (const input of inputs as Iterable<unknown>) {
    if (list.push(input) > mapItems) throw new LimitError(`${owner} has over ${mapItems} items`, 'mapItems');
  }
  return list;
}

function prepare(call: TaskCall, inputs: unknown[], many: boolean): MaybePromise<JobRequest[]> {
  const { target, limits, schema, inheritedMeta } = call;
  const { name, definition, settings } = target;
  const owner = `a call of "${name.slice(0, 80)}"`;
  const given = checkOptions(call.options, owner, (many ? mapChecks : callChecks) as typeof callChecks);
  const options = { ...settings, ...given };
  const clash = EXCLUSIVE.find(([one, other]) => one in options && other in options);
  if (clash) throw new UsageError(`Give "${clash.join('" or "')}" to ${owner}, not both.`);

  const { id, unique, debounce, retries, timeout, keep, queue = definition?.queue ?? 'default' } = options;
  const { expires = definition?.expires, cache } = options;
  const { name: group, onFailure } = typeof options.group === 'object' ? options.group : { name: options.group };
  const onGroupFailure = onFailure === 'continue' ? undefined : onFailure;
  const tags = [...(definition?.tags ?? []), ...(settings?.tags ?? []), ...(given.tags ?? [])];
  for (const text of [name, queue, id, unique, debounce?.key, group, options.subject, ...tags]) {
    if (text && text.length > limits.nameLength) aName(limits.nameLength)(text, `A name, id, key or tag in ${owner}`);
  }
  const distinctTags = tags.length > 0 ? [...new Set(tags)] : undefined;
  const limitedBy = definition && limitsOn(definition.spec).flatMap(({ by }) => by ?? []);
  const request = (input: Bytes, meta: Bytes): JobRequest => ({
    id: id ?? newId(),
    input,
    validated: schema && true,
    limitedBy,
    meta,
    named: id !== undefined,
    task: name,
    queue,
    priority: options.priority ?? definition?.priority ?? 0,
    at: options.at,
    in: options.in ?? (debounce && Math.min(debounce.wait, debounce.maxWait ?? Infinity)),
    unique,
    debounce,
    group,
    tags: distinctTags,
    overrides:
      (retries ?? timeout ?? keep ?? expires ?? cache ?? onGroupFailure) === undefined
        ? undefined
        : { retries, timeout, keep, expires, cache, onGroupFailure },
    onFailure: expires ? definition?.spec.followUps?.onFailure : undefined,
    taskKeep: definition?.keep,
    baggage: call.baggage,
    subject: options.subject,
    via: call.via,
  });

  const action = `Cannot enqueue "${name}"`;
  const pending: Promise<unknown>[] = [];
  const track = <T>(value: MaybePromise<T>): MaybePromise<T> => {
    if (!(value instanceof Promise)) return value;
    // A later input may be refused first, and then nobody awaits this one.
    value.catch(() => {});
    pending.push(value);
    return value;
  };
  const capture = (value: unknown, root: string): MaybePromise<Uint8Array> | undefined =>
    value === undefined ? undefined : track(encode(value, { action, root }, limits));

  const meta = capture(inheritedMeta ? { ...inheritedMeta, ...options.meta } : options.meta, 'meta');
  const encoded = inputs.map((partial, index) => {
    const input = wholeInput(target, partial);
    const root = many ? `inputs[${index}]` : 'input';
    const bytes = capture(input, root);
    // The input is stored as given and transformed on the worker, so that a transform takes effect once.
    if (schema) track(validate(schema, input, { action, root }));
    return bytes;
  });

  const requests = (meta: Bytes, inputs: Bytes[]): JobRequest[] => inputs.map((input) => request(input, meta));
  if (pending.length === 0) return requests(meta as Bytes, encoded as Bytes[]);
  return Promise.all(pending).then(async () => requests(await meta, await Promise.all(encoded)));
}
