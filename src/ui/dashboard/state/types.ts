import type { App } from '../../../core/contracts/app.ts';
import type { Tasks } from '../../../core/contracts/task.ts';
import type { TaskDescription } from '../../../core/model/tasks/describe-target.ts';

/** An app, or a client from `connect`. */
export type DashboardSource = Pick<App, 'delay' | 'job' | 'jobs' | 'queues' | 'schedules' | 'workers' | 'events$'>;

export interface DashboardOptions {
  /** What the form offers. By default a server's tasks, or those that an app has registered or runs in this thread. */
  readonly tasks?: Tasks | (() => readonly TaskDescription[] | Promise<readonly TaskDescription[]>) | undefined;
  /** What each view's URL starts with. Default `'#/'`. With false, it leaves the page's URL alone. */
  readonly hash?: string | false | undefined;
  /** By default it follows the system. */
  readonly theme?: 'light' | 'dark' | undefined;
}

export interface Dashboard {
  /** Shows a view, such as `jobs?state=failed` or `jobs/ID`. */
  navigate(path: string): void;
  /** Removes it, and ends its subscriptions. The app stays open. */
  unmount(): void;
}
