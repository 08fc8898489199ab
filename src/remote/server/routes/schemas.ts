// The shapes of requests and answers, as JSON Schema.
import { JOB_STATES } from '../../../core/contracts/job-state.ts';
import type { JsonSchema } from './route.ts';

export const text = { type: 'string' };
export const whole = { type: 'integer' };
export const flag = { type: 'boolean' };
export const value = { description: 'Any value.' };
export const duration = { type: ['string', 'number'], description: 'Milliseconds, or a text such as 30s.' };
export const instant = { type: ['string', 'number'], description: 'Epoch milliseconds, or an ISO 8601 time.' };
const time = { type: 'integer', description: 'Epoch milliseconds.' };

export const list = (items: JsonSchema): JsonSchema => ({ type: 'array', items });
export const named = (name: keyof typeof SCHEMAS): JsonSchema => ref(name);
const ref = (name: string): JsonSchema => ({ $ref: `#/components/schemas/${name}` });

export function fields(properties: Record<string, JsonSchema>, ...required: string[]): JsonSchema {
  return { type: 'object', properties, required };
}

const each = (names: string, schema: JsonSchema): Record<string, JsonSchema> =>
  Object.fromEntries(names.split(' ').map((name) => [name, schema]));

const jobOptions = {
  ...each('id queue subject', text),
  group: { anyOf: [text, fields({ name: text, onFailure: { enum: ['continue', 'hold', 'cancel'] } }, 'name')] },
  ...each('priority retries', whole),
  ...each('in timeout expires', duration),
  at: instant,
  keep: { anyOf: [duration, fields(each('succeeded failed cancelled', duration))] },
  tags: list(text),
  meta: { type: 'object' },
  cache: { enum: ['refresh'] },
};

const issues = list(fields(each('path message', text)));

export const SCHEMAS = {
  Error: fields({ error: fields({ code: text, message: text, issues }, 'code', 'message') }, 'error'),
  Job: fields(
    {
      ...each('id task queue parent root step subject version blockedBy revision', text),
      state: { enum: JOB_STATES },
      ...each('priority interruptions round', whole),
      ...each('input progress result error meta', value),
      ...each('createdAt runAt finishedAt', time),
      ...each('cached sameInput hasOutput wasReturned', flag),
      attempts: list(fields({ number: whole, startedAt: time, endedAt: time, error: value })),
      tags: list(text),
      upload: fields(each('sent total', whole)),
      ranOn: { enum: ['server', 'device'] },
    },
    ...['id', 'task', 'queue', 'state', 'attempts', 'createdAt', 'revision'],
  ),
  CallOptions: fields({
    ...jobOptions,
    unique: text,
    debounce: fields({ key: text, wait: duration, maxWait: duration }, 'key', 'wait'),
  }),
  ScheduleOptions: fields({
    ...jobOptions,
    ...each('interval jitter', duration),
    ...each('cron timezone', text),
    missed: { enum: ['skip', 'once', 'all'] },
    overlap: { enum: ['allow', 'skip'] },
  }),
  Schedule: fields(
    {
      ...each('id task kind cron timezone subject', text),
      ...each('input meta', value),
      ...each('nextRunAt lastRunAt', time),
      interval: whole,
      paused: flag,
    },
    ...['id', 'task', 'kind', 'paused'],
  ),
  Artifact: fields(
    {
      ...each('name version kind checksum', text),
      size: whole,
      tags: list(text),
      metadata: { type: 'object' },
      createdAt: time,
      job: fields(each('id task', text)),
    },
    'name',
    'version',
  ),
  Filter: fields({
    ...each('task queue tag parent root subject', text),
    ...each('since until', instant),
    state: { anyOf: [{ enum: JOB_STATES }, list({ enum: JOB_STATES })] },
    ids: list(text),
    all: { enum: [true], description: 'Needed if there is no other field.' },
  }),
  Counts: fields(each(JOB_STATES.join(' '), whole), ...JOB_STATES),
  Task: fields(
    {
      ...each('name description kind', text),
      tags: list(text),
      ...each('input output', { type: 'object', description: 'JSON Schema.' }),
    },
    'name',
    'kind',
  ),
  Version: fields(
    { ...each('version name language', text), tasks: list(ref('Task')), registeredAt: time },
    'version',
    'tasks',
  ),
};
