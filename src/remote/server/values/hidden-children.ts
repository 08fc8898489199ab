// Removes what `children: 'hidden'` keeps from subjects.

import { pack } from '../../../core/base/codec/message-pack.ts';
import { type Tagged, tag } from '../../../core/base/codec/wire.ts';
import { amend, type Job } from '../../../core/model/job.ts';
import type { Definition } from '../../../core/model/tasks/definition.ts';
import { errorFieldsIn, storedFormIn } from '../../stored-forms.ts';
import type { Access } from '../access/access.ts';
import type { HandlerOptions } from '../access/types.ts';

/** Who is reading, and the server's settings that decide what they may see. */
export interface Viewer {
  readonly access: Access;
  readonly tasks: ReadonlyMap<string, Definition>;
  readonly children: HandlerOptions['children'];
}

const HIDDEN = 'The server does not show why.';
/** How a `JobFailedError` begins. What its job threw comes next. */
const CALL_FAILED = / of "(.*?)" failed \(see cause, or retry\(\) it\): /gs;
/** A `NondeterminismError` quotes the inputs of calls. */
const DIVERGED = /(?<= recorded ).*, but its code now .*(?=\. Restore the code)/s;

export function hidesChildren({ access, children }: Viewer): boolean {
  return children === 'hidden' && !access.admin;
}

export function isHidden(viewer: Viewer, { parent, task }: Job): boolean {
  return hidesChildren(viewer) && parent !== undefined && !viewer.tasks.has(task);
}

/** The job with only its names, its state and its times. */
export function outlineOf(job: Job): Job {
  const error = pack([hiddenError(), []]);
  return amend(job, {
    // A client assumes that a failed job has an error.
    values: job.state === 'failed' ? { [`error${job.attempts.at(-1)?.[0] ?? 0}`]: error } : {},
    priority: 0,
    tags: undefined,
    cached: undefined,
    via: undefined,
  });
}

const hiddenError = (): Tagged => tag('Error', ['name', 'Error', 'message', HIDDEN, 'stack', '']);

/**
 * A workflow's encoded error without what it quotes of hidden children. Objects in a stored value are numbered, so a
 * part cannot be cut out. An error that quotes any is made anew, of its causes and its plain fields.
 */
export function withoutHiddenCauses(bytes: Uint8Array, { tasks }: Viewer): Uint8Array {
  const cutAt = (text: string): number | undefined => {
    const call = [...text.matchAll(CALL_FAILED)].find(([, task]) => !tasks.has(task as string));
    return call && call.index + call[0].length;
  };
  const redact = (text: string): string => {
    const end = cutAt(text);
    const cut = end === undefined ? text : text.slice(0, end) + HIDDEN;
    return cut.replace(DIVERGED, 'one step, and now takes another');
  };
  const stored = storedFormIn(bytes);
  const texts = errorFieldsIn(stored).flatMap(([, pairs, at]) => textOf(pairs[at]) ?? []);
  if (texts.every((text) => redact(text) === text)) return bytes;

  function rebuild(flat: unknown): unknown {
    const text = textOf(flat);
    if (text !== undefined) return tag('text', JSON.stringify(redact(text)));
    if (typeof flat !== 'object' || flat === null) return flat;
    if (Array.isArray(flat)) return flat.map(rebuild);
    const fields = fieldsOf(flat);
    if (!fields) return undefined;
    const [call] = (textOf(fields.get('message')) ?? '').matchAll(CALL_FAILED);
    const hidesCause = fields.get('code') === 'JOB_FAILED' && !tasks.has(call?.[1] ?? '');
    const valueOfField = (name: unknown, value: unknown): unknown =>
      name === 'cause' && hidesCause ? hiddenError() : rebuild(value);
    const pairs = [...fields].flatMap(([name, value]) => [name, valueOfField(name, value)]);
    return tag('Error', pairs);
  }
  return pack([rebuild(stored), []]);
}

function textOf(flat: unknown): string | undefined {
  if (typeof flat === 'string') return flat;
  const [kind, json] = (Object(flat) as Partial<Tagged>).$ ?? [];
  return kind === 'text' ? JSON.parse(json as string) : undefined;
}

function fieldsOf(flat: Partial<Tagged>): Map<unknown, unknown> | undefined {
  const [kind, pairs] = flat.$ ?? [];
  if (kind !== 'Error' || !Array.isArray(pairs)) return undefined;
  return new Map(pairs.flatMap((name, at) => (at % 2 === 0 ? [[name, pairs[at + 1]] as const] : [])));
}
