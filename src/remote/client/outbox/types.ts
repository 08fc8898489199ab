import type { Observable } from 'rxjs';
import type { Duration } from '../../../core/base/options/duration.ts';
import type { Plugin } from '../../../core/contracts/app.ts';
import type { AnyTask } from '../../../core/contracts/task.ts';
import type { RemoteError } from '../../errors.ts';
import type { Remote } from '../api/types.ts';

export interface ForwardOptions {
  readonly to: Remote;
  /** Jobs of these go to the server, and no local worker runs them. */
  readonly tasks: readonly (AnyTask | string)[];
  /**
   * Who is signed in, as the server's `authorize` names them. Jobs are marked with it, and go out only under that
   * subject's token. A function is asked once, when the plugin starts. If it gives nobody, jobs wait for whoever signs in next.
   */
  readonly subject?: string | (() => string | null | undefined | Promise<string | null | undefined>) | undefined;
  /**
   * A job of these tasks that could not be sent for this long runs on the device's workers instead, if one takes it.
   * A job that the server may have never does.
   */
  readonly fallback?: { readonly tasks: readonly (AnyTask | string)[]; readonly after: Duration } | undefined;
  /** Called when the server stops taking the token. The jobs wait meanwhile. */
  onUnauthorized?(error: RemoteError): unknown;
  /** What jobs are marked with. By default the server's URL and namespace, so keep the old value if those change. */
  readonly destination?: string | undefined;
  /** The most jobs that this app has on the server at once. Default 1,000. */
  readonly concurrency?: number | undefined;
  /** The plugin's name, which two in one app cannot share. Default `'forward'`. */
  readonly name?: string | undefined;
}

/** Whether jobs can go: how the last contact with the server went, or that the device is offline. */
export type ForwardStatus =
  | { readonly state: 'ready'; readonly error?: undefined }
  | { readonly state: 'unavailable' | 'unauthorized'; readonly error: RemoteError };

export interface ForwardPlugin extends Plugin {
  /** Emits the status now, and whenever it changes. */
  readonly status$: Observable<ForwardStatus>;
  /** Tries the server now, as after a sign-in. Resolves once the jobs that are due have ended there, or cannot be sent. */
  flush(): Promise<void>;
  /**
   * For signing out. Removes from the device all of a subject's jobs and schedules, sent or not, with all that they
   * hold. By default the subject is the plugin's own. What the server already has goes on. Gives the number of jobs.
   */
  wipe(subject?: string): Promise<number>;
}
