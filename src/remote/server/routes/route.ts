import type { Producer } from '../../../core/app/producer.ts';
import type { JobWatcher } from '../../../core/app/streams/job-watcher.ts';
import type { Check, Checked } from '../../../core/base/options/check-options.ts';
import type { Limits } from '../../../core/base/options/limits.ts';
import type { App } from '../../../core/contracts/app.ts';
import type { Control } from '../../../core/features/control/delete.ts';
import type { ScheduleContext } from '../../../core/features/schedules/manage.ts';
import type { Definition } from '../../../core/model/tasks/definition.ts';
import type { AppStorage, QueueClient } from '../../../core/queue/client.ts';
import type { Access } from '../access/access.ts';
import type { Action, HandlerOptions } from '../access/types.ts';
import type { Backlogs } from '../limits/backlogs.ts';
import type { RateLimiter, ServerLimits } from '../limits/rate-limiter.ts';
import type { EventHub } from './event-hub.ts';

/** What the routes of one namespace work with. */
export interface ServedNamespace {
  readonly app: Pick<App<never>, 'namespace' | 'job' | 'jobs' | 'queues' | 'schedules' | 'workers' | 'cache'>;
  readonly producer: Pick<Producer, 'call'>;
  readonly client: QueueClient;
  readonly storage: AppStorage;
  readonly scheduling: ScheduleContext;
  /** The app's limits on names and values. `limits` has those on requests. */
  readonly appLimits: Limits;
  readonly tasks: ReadonlyMap<string, Definition>;
  readonly control: Control;
  readonly events: EventHub;
  readonly watcher: JobWatcher;
  readonly limits: ServerLimits;
  readonly backlogs: Backlogs;
  readonly signals: HandlerOptions['signals'];
  readonly children: HandlerOptions['children'];
}

type Checks = Record<string, Check<unknown>>;

/** One request of a known caller. */
export interface RequestContext extends ServedNamespace {
  readonly request: Request;
  readonly access: Access;
  readonly limiter: RateLimiter;
  /** Gives a parameter of the path. */
  param(name: 'id' | 'name'): string;
  query<Own extends Checks>(checks: Own): Checked<Own>;
  body<Own extends Checks>(checks: Own): Promise<Checked<Own>>;
  /** For a body that is only bytes. */
  bytes(): Promise<Uint8Array>;
  /** Decodes a value that came ahead of this request, in the place of its body. `read` is called once there is room. */
  uploaded(size: number, read: () => Promise<Uint8Array>): Promise<unknown>;
  /** Lets other bodies be decoded, before this request waits. Nothing may refer to its body from then on. */
  releaseBody(): void;
}

export type JsonSchema = Record<string, unknown>;

/** A route, with what OpenAPI says of it. */
export interface Route {
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly path: string;
  /** What `authorize` is told, with the parts of the path. */
  readonly action: Action['type'];
  readonly summary: string;
  /** The right that the route needs. Without one, any caller may ask, and reaches only what is its own. */
  readonly needs?: 'admin' | 'schedules';
  readonly query?: Record<string, JsonSchema>;
  readonly body?: JsonSchema | 'bytes';
  readonly answer: JsonSchema | 'events';
  /** Gives the answer's data, or the whole of it. */
  serve(context: RequestContext): unknown;
}
