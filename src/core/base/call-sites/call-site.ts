/** Where and when a program defined a task, opened an app or started a worker. `compare-sites.ts` reads it. */
export interface CallSite {
  /** V8's frames, or in other engines the text of the stack. */
  readonly stack: unknown;
  /** The same object for calls with no `await` between them. */
  readonly turn: object;
  /** The same object for calls to one copy of Tidework. */
  readonly copy: object;
}

let turn: object | undefined;

/** It uses Reflect.set, which does not throw where a hardened runtime has frozen Error. */
function setTracing(prepareStackTrace: unknown, stackTraceLimit: unknown): void {
  Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
}

export function callSite(): CallSite {
  const { prepareStackTrace, stackTraceLimit } = Error as { prepareStackTrace?: unknown; stackTraceLimit?: unknown };
  setTracing((_: Error, frames: unknown) => frames, 30);
  const { stack } = new Error();
  setTracing(prepareStackTrace, stackTraceLimit);
  turn ??= Promise.resolve().then(() => {
    turn = undefined;
  });
  return { stack, turn, copy: callSite };
}
