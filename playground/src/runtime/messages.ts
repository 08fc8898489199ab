// What the page and its Web Workers tell each other.

export const STORE = 'tidework-playground';

/** A worker's first message. With `script` it calls `main`, and otherwise it serves the tasks. */
export interface StartMessage {
  readonly role: 'script' | 'tasks';
  readonly version: string;
  /** Compiled, with its lines where they were. */
  readonly code: string;
}

export interface Line {
  readonly level: 'log' | 'warn' | 'error' | 'note' | 'good';
  readonly text: string;
  readonly pictures?: readonly Blob[];
  /** Where in the visitor's code it comes from. */
  readonly place?: { readonly version: string | undefined; readonly line: number } | undefined;
}

export type WorkerMessage =
  | { readonly kind: 'line'; readonly line: Line }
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
