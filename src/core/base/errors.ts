/** The base of every error that Tidework throws. `code` is stable; messages may improve. */
export class TideworkError extends Error {
  /**
   * Each class writes it out, since bundlers rename classes.
   * @internal
   */
  static tideworkName = 'TideworkError';
  override name: string;
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.tideworkName;
    this.code = code;
  }

  /**
   * Makes `instanceof` hold for an error from another copy of Tidework.
   * @internal
   */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: It is the subclass that was asked about.
    const { prototype, tideworkName } = this;
    // A user's subclass only inherits its name, so it is matched as usual.
    const name = Object.hasOwn(prototype.constructor, 'tideworkName') && tideworkName;
    for (let link = Object.getPrototypeOf(Object(value)); link; link = Object.getPrototypeOf(link)) {
      if (link === prototype || link.constructor?.tideworkName === name) return true;
    }
    return false;
  }
}

/** A call was wrong: a misspelt option, a bad duration, no open app. Nothing was stored. */
export class UsageError extends TideworkError {
  /** @internal */
  static override tideworkName = 'UsageError';

  constructor(message: string, options?: ErrorOptions) {
    super('USAGE', message, options);
  }
}

/** One thing that a schema found wrong. */
export interface ValidationIssue {
  /** Such as `input.user.age`. */
  readonly path: string;
  readonly message: string;
}

/** An input or a result does not fit its schema. */
export class ValidationError extends TideworkError {
  /** @internal */
  static override tideworkName = 'ValidationError';
  readonly issues: readonly ValidationIssue[];

  constructor(message: string, issues: readonly ValidationIssue[]) {
    super('VALIDATION', message);
    this.issues = issues;
  }
}

/** A value cannot be stored, or cannot be read back here. */
export class SerializationError extends TideworkError {
  /** @internal */
  static override tideworkName = 'SerializationError';

  constructor(message: string, options?: ErrorOptions) {
    super('SERIALIZATION', message, options);
  }
}

/** Something is past one of the app's `limits`. */
export class LimitError extends TideworkError {
  /** @internal */
  static override tideworkName = 'LimitError';

  constructor(problem: string, limit: string) {
    super('LIMIT', `${problem}. Make it smaller, or raise limits.${limit} in createApp().`);
  }
}

export type StoreErrorCode = 'STORE_UNAVAILABLE' | 'STORE_FULL' | 'STORE_DAMAGED' | 'STORE_TOO_NEW';

/** The store could not do what was asked. Jobs stored earlier are intact. */
export class StoreError extends TideworkError {
  /** @internal */
  static override tideworkName = 'StoreError';
  declare readonly code: StoreErrorCode;
  /** True if the store could not find out whether the call took effect, and false if it knows that it did not. */
  declare readonly inDoubt?: boolean;

  constructor(code: StoreErrorCode, message: string, options?: ErrorOptions) {
    super(code, message, options);
  }
}

/** The app was used after `close()`. */
export class AppClosedError extends TideworkError {
  /** @internal */
  static override tideworkName = 'AppClosedError';

  constructor() {
    super('APP_CLOSED', 'This app is closed. Open another with createApp().');
  }
}

/** An error about one job. */
export class JobError extends TideworkError {
  /** @internal */
  static override tideworkName = 'JobError';
  readonly jobId: string;

  constructor(code: string, jobId: string, problem: string, options?: ErrorOptions) {
    super(code, `Job ${jobId} ${problem}`, options);
    this.jobId = jobId;
  }
}

/** The job failed. `cause` is what its last attempt threw. */
export class JobFailedError extends JobError {
  /** @internal */
  static override tideworkName = 'JobFailedError';
  declare readonly cause: Error;

  constructor(jobId: string, task: string, cause: Error) {
    super('JOB_FAILED', jobId, `of "${task}" failed (see cause, or retry() it): ${cause.message}`, { cause });
  }
}

/** The job was cancelled. */
export class JobCancelledError extends JobError {
  /** @internal */
  static override tideworkName = 'JobCancelledError';

  constructor(jobId: string) {
    super('JOB_CANCELLED', jobId, 'was cancelled. Call retry() to run it again.');
  }
}

/** No job has this id. */
export class JobNotFoundError extends JobError {
  /** @internal */
  static override tideworkName = 'JobNotFoundError';

  constructor(jobId: string) {
    super('JOB_NOT_FOUND', jobId, 'does not exist. Check the id, store and namespace, or give its task a longer keep.');
  }
}

/** `result({ timeout })` ran out, and the job goes on. Or a workflow's `waitFor` did. */
export class WaitTimeoutError extends JobError {
  /** @internal */
  static override tideworkName = 'WaitTimeoutError';

  constructor(jobId: string, problem: string) {
    super('WAIT_TIMEOUT', jobId, problem);
  }
}

/** An attempt was cut short from outside: a shutdown, a crash, a lost lease. */
export class InterruptedError extends JobError {
  /** @internal */
  static override tideworkName = 'InterruptedError';

  constructor(jobId: string, reason: string, advice = 'Stop working on it.') {
    super('INTERRUPTED', jobId, `was interrupted: ${reason}. ${advice}`);
  }
}

/** A job did not start within its `expires`. */
export class ExpiredError extends JobError {
  /** @internal */
  static override tideworkName = 'ExpiredError';

  constructor(jobId: string) {
    super('EXPIRED', jobId, 'expired before it could start. Call retry() to run it all the same.');
  }
}

/** An attempt ran past its `timeout`. */
export class TimeoutError extends TideworkError {
  /** @internal */
  static override tideworkName = 'TimeoutError';

  constructor(task: string, ms: number) {
    super('TIMEOUT', `"${task}" timed out after ${ms} ms. Raise its timeout, or split the work.`);
  }
}

/** Compares codes, not classes, which differ when an application loads two copies of Tidework. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as TideworkError | undefined)?.code as string);
}

export function messageOf(error: unknown): string {
  try {
    return String((error as Error | undefined)?.message ?? error);
  } catch {
    return 'a value that cannot be printed';
  }
}
