// What the page and its Web Workers tell each other.

import type { Duration, TaskDescription } from 'tidework';

export const STORE = 'tidework-playground';
export const SERVER_STORE = 'tidework-playground-server';
/** No request leaves the page for it. */
export const SERVER_URL = 'https://server.invalid/jobs';
export const SUBJECT = 'you';

/** A worker's first message. With `script` it calls `main`, and otherwise it runs the device's or the server's jobs. */
export interface StartMessage {
  readonly role: 'script' | 'tasks' | 'server';
  /** A hash of the source, by which the cache tells one program from another. */
  readonly version: string;
  /** Compiled, with its lines where they were. */
  readonly code: string;
}

/** What the workers of every tab run. */
export interface Program extends Omit<StartMessage, 'role'> {
  readonly tasks: readonly TaskDescription[];
  readonly serverTasks: readonly string[];
  readonly fallback: { readonly tasks: readonly string[]; readonly after: Duration } | undefined;
}

export interface LinkRequest {
  readonly url: string;
  readonly method: string;
  readonly headers: [string, string][];
  readonly body: ArrayBuffer | null;
}

/** A response is its head, any number of pieces, and its end. */
export type ReplyPart = { readonly status: number; readonly headers: [string, string][] } | Uint8Array | 'end';

export const isPicture = (value: unknown): value is Blob =>
  value instanceof Blob && /^image\/(png|jpeg|webp)$/.test(value.type);

export interface Line {
  readonly level: 'log' | 'warn' | 'error' | 'note' | 'good';
  readonly text: string;
  readonly pictures?: readonly Blob[];
  /** Where in the visitor's code it comes from. */
  readonly place?: { readonly version: string | undefined; readonly line: number } | undefined;
}

export type WorkerMessage =
  | { readonly kind: 'line'; readonly line: Line }
  /** The script has found what its code defines. */
  | { readonly kind: 'loaded'; readonly program: Program }
  /** `main` has started its first job. */
  | { readonly kind: 'started'; readonly id: string; readonly isWorkflow: boolean }
  | { readonly kind: 'ended'; readonly fault?: Line };

export const SOURCE_NAME = 'playground.ts';

/** Some browsers go by the name that the code gives itself, and others by its URL. */
const FRAME = /(?:playground\.ts|blob:\S+?):(\d+):\d+/;

/** An error as a line of the console. It points at the deepest cause that has a place in the visitor's code. */
export function faultOf(error: unknown, version: string | undefined, lead = ''): Line {
  const causes: Error[] = [];
  for (let cause = error; cause instanceof Error && !causes.includes(cause); cause = cause.cause) causes.push(cause);
  const line = Number(causes.map(({ stack }) => FRAME.exec(`${stack}`)?.[1]).findLast(Boolean));
  const shown = causes.find((one) => Object(one).code !== 'JOB_FAILED');
  return {
    level: 'error',
    text: lead + (shown ? `${shown.name}: ${shown.message}` : String(error)),
    place: line ? { version, line } : undefined,
  };
}
