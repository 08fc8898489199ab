import { sortable } from '../../base/ids.ts';
import { sha256 } from './sha256.ts';

const SAFE = /^[\w.:@-]*$/;
const UNSAFE = /[^\w.:@-]/g;
/** Longer names are hashed with SHA-256, which keeps every key within what a PostgreSQL index can hold. */
const LONGEST_SEGMENT = 200;

/** A job refers to a result in a backend as it does to a large value, by an id. No record's id starts like this. */
export const IN_BACKEND = '>';

/** Turns a user's text into part of a key: ASCII, and free of the separators `/` and `|`. */
export function segment(text: string): string {
  const escaped = SAFE.test(text) ? text : text.replace(UNSAFE, (unit) => `%${sortable(unit.charCodeAt(0), 4)}`);
  return escaped.length > LONGEST_SEGMENT ? `#${sha256(escaped)}` : escaped;
}

export function sortableTime(ms: number): string {
  return sortable(Math.max(0, ms), 10);
}

/** The time in a key that `Keys.timed` made. */
export function timeOf(key: string): number {
  return Number.parseInt((key.split('|')[1] as string).slice(0, 10), 36);
}

/** The layout of one namespace's ids and keys. It is part of the stored format. */
export class Keys {
  readonly namespace: string;
  readonly #root: string;

  constructor(namespace: string) {
    this.namespace = namespace;
    this.#root = namespace === 'default' ? '/' : `${segment(namespace)}/`;
  }

  /** An id or a lane: the kind of thing, then the segments that name it. */
  of(kind: KeyKind, path = ''): string {
    return `${this.#root}${kind}/${path}`;
  }

  /** The key that files a record under a time. */
  timed(lane: KeyKind, time: number, id: string): string {
    return `${this.of(lane)}|${sortableTime(time)}${id}`;
  }

  /** A lane of queued jobs, or with no route the start of all those that one kind of worker reads. */
  ready(via: string | undefined, route = ''): string {
    return via ? this.of('via', `${via}/${route}`) : this.of('ready', route);
  }

  job(id: string): string {
    return this.of('job', segment(id));
  }
}

export type KeyKind =
  // Record ids.
  | 'job'
  | 'value'
  | 'tag'
  | 'child'
  | 'subject'
  | 'outbox'
  | 'deleted'
  | 'untold'
  | 'uploads'
  | 'part'
  | 'bytes'
  | 'code'
  | 'source'
  | 'runners'
  | 'artifact'
  | 'artifacts'
  | 'content'
  | 'chunk'
  | 'blob'
  | 'trash'
  | 'collected'
  | 'grant'
  | 'quota'
  | 'worker'
  | 'reserved'
  | 'served'
  | 'turns'
  | 'paused'
  // Never stored. A health check locks it.
  | 'health'
  | 'discard'
  | 'owed'
  | 'inbox'
  | 'signal'
  | 'journal'
  | 'output'
  | 'unique'
  | 'debounce'
  | 'deadline'
  | 'schedule'
  | 'fired'
  | 'cache'
  | 'cached'
  // A semaphore. Its id is also the lane, in the work index, of the jobs that are blocked on it.
  | 'gate'
  // Lanes of the list index, by state, task and queue.
  | 'in'
  // Lanes of the work index. A job is in one, which says what must happen to it next.
  | 'due'
  | 'ready'
  | 'via'
  | 'held'
  | 'expires'
  // Lanes of the work index for other records, by time: semaphores to check, records to delete, and schedules.
  | 'reopens'
  | 'lapses'
  | 'slots';
