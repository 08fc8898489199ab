import type { Duration } from '../../../core/base/options/duration.ts';
import type { Tasks } from '../../../core/contracts/task.ts';

/** What a subject may not do unless it is allowed: set one of these options of a call, or use schedules. */
export type Permission = 'queue' | 'priority' | 'retries' | 'timeout' | 'keep' | 'schedules';

export type Caller =
  | {
      readonly subject: string;
      readonly admin?: boolean | undefined;
      readonly allow?: readonly Permission[] | undefined;
    }
  | { readonly admin: true; readonly subject?: undefined };

/** What a request asks for. `id` and `name` are the parts of its path, decoded. More types may be added. */
export type Action =
  | { readonly type: 'jobs.signal'; readonly id: string; readonly name: string }
  | {
      readonly type:
        | `jobs.${'get' | 'logs' | 'history' | 'output' | 'cancel' | 'retry' | 'update' | 'delete'}`
        | `schedules.${'get' | 'cancel' | 'pause' | 'resume' | 'trigger'}`
        | 'versions.delete';
      readonly id: string;
      readonly name?: undefined;
    }
  | {
      readonly type: `queues.${'pause' | 'resume' | 'clear'}` | 'artifacts.delete';
      readonly id?: undefined;
      readonly name: string;
    }
  | {
      readonly type:
        | `jobs.${'start' | 'map' | 'forward' | 'acknowledge' | 'list' | 'count' | 'read'}`
        | `${'tasks' | 'workers' | 'queues' | 'schedules' | 'artifacts' | 'versions'}.list`
        | `bulk.${'retry' | 'cancel' | 'delete'}`
        | 'caller.get'
        | 'cache.clear'
        | 'events.watch'
        | 'schedules.declare'
        | 'artifacts.collect'
        | 'datasets.preview'
        | 'versions.register';
      readonly id?: undefined;
      readonly name?: undefined;
    };

/** Each limit is for one subject. All admins count as one. */
export interface RequestLimits {
  /** The size of a request's body. Default 16 MiB. */
  readonly bodyBytes: number;
  /** The numbers, texts, arrays and objects in one request. Default 500,000. */
  readonly items: number;
  /** Default `{ limit: 5000, per: '10s' }`. Every 64 kB in or out, and every 10 jobs of a map, count as one more. */
  readonly rate: { readonly limit: number; readonly per: Duration };
  /** The requests under way at once. Default 200. */
  readonly requests: number;
  /** The event streams and long waits at once. Default 100. */
  readonly streams: number;
  /** What outboxes have uploaded for jobs that have yet to come. Default 256 MiB. */
  readonly uploadBytes?: number;
  /** The jobs that are scheduled, queued or waiting. Default 100,000. Admins have no such limit, nor those below. */
  readonly waitingJobs?: number;
  /** The inputs, `meta`, tags and unread signals of those jobs. Default 512 MiB. */
  readonly waitingBytes?: number;
  /** Default 100. Their inputs and `meta` may have `bodyBytes` in all. */
  readonly schedules?: number;
  /** The shortest time between two runs of a schedule. Default `'1s'`. */
  readonly scheduleInterval?: Duration;
}

export interface HandlerOptions {
  /** The only tasks that can be called. */
  readonly tasks: Tasks;
  /** Says who is calling, or null for nobody. It is asked for each request, and must not read the body. */
  authorize(
    request: Request,
    wanted: { readonly namespace: string; readonly action: Action },
  ): Caller | null | undefined | Promise<Caller | null | undefined>;
  /** What every subject may do. */
  readonly allow?: readonly Permission[] | undefined;
  /** The only signals that subjects may send. Without it they may send any, and so give their own approvals. */
  readonly signals?: readonly string[] | undefined;
  /** With `'hidden'`, subjects see just the state and times of child jobs whose tasks are not listed. Default `'visible'`. */
  readonly children?: 'visible' | 'hidden' | undefined;
  /** The other origins whose pages may call, such as `https://app.example.com`. */
  readonly origins?: readonly string[] | undefined;
  readonly limits?: Partial<RequestLimits> | undefined;
}

export type Handler = (request: Request) => Promise<Response>;
